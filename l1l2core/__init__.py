"""Exact robust linear regression, with certificates. Only the names listed here are public."""

from .curves.fit import fit_curve
from .design import Design
from .fits import fit_l1, fit_l1l2, fit_lse
from .guarantees.attacks import worst_attack
from .guarantees.bounds import error_bounds, suspect_split
from .guarantees.guard import guard_weights
from .guarantees.leverage.constants import leverage_constants
from .guarantees.ranges.coefficients import coefficient_ranges
from .inference.errors import confidence_intervals, uncertainty
from .inference.outliers import flag_outliers
from .simulation.data import contaminate, make_design
from .simulation.study import Study, run_study
from .solvers.candes_randall import fit_candes_randall
from .solvers.mm.solve import fit_mm
from .validation import InputError

__version__ = "0.5.0"

__all__ = [
    "Design",
    "InputError",
    "Study",
    "coefficient_ranges",
    "confidence_intervals",
    "contaminate",
    "error_bounds",
    "fit_candes_randall",
    "fit_curve",
    "fit_l1",
    "fit_l1l2",
    "fit_lse",
    "fit_mm",
    "flag_outliers",
    "guard_weights",
    "leverage_constants",
    "make_design",
    "run_study",
    "suspect_split",
    "uncertainty",
    "worst_attack",
]
