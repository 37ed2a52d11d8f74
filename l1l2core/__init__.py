"""Exact robust linear regression, with certificates. Only the names listed here are public."""

from .attacks import worst_attack
from .bounds import error_bounds, suspect_split
from .candes_randall import fit_candes_randall
from .checks import InputError
from .design import Design
from .fits import fit_l1, fit_l1l2, fit_lse
from .inference import confidence_intervals, uncertainty
from .leverage.constants import leverage_constants
from .outliers import flag_outliers
from .simulate import contaminate, make_design
from .study import Study, run_study

__version__ = "0.1.0"

__all__ = [
    "Design",
    "InputError",
    "Study",
    "confidence_intervals",
    "contaminate",
    "error_bounds",
    "fit_candes_randall",
    "fit_l1",
    "fit_l1l2",
    "fit_lse",
    "flag_outliers",
    "leverage_constants",
    "make_design",
    "run_study",
    "suspect_split",
    "uncertainty",
    "worst_attack",
]
