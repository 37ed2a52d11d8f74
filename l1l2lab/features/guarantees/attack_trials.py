"""The "Break it" demonstration: the same data under attacks of growing size."""

from dataclasses import dataclass

import numpy as np

from l1l2core import error_bounds, fit_lse, worst_attack
from l1l2core.fits import ESTIMATORS, fit_all
from l1l2core.guarantees.attacks import Attack, attack_along
from l1l2core.validation import Floats

from ...common.progress import report_share
from ...common.stages import stage
from ...models.analysis import Analysis

SIZES = np.logspace(0, 6, 7)
_ROUNDING = 1e-6  # An error below this share of the smallest attack is zero.


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial holds the errors at outlier sizes `unit` × SIZES, and the proven bound for ℓ1."""

    attack: Attack
    unit: float
    errors: dict[str, Floats]
    converged: dict[str, bool]
    bound: float


@stage()
def attack_trials(analysis: Analysis) -> list[Trial]:
    """Try the worst attack found on as many rows as are sure to be survived, then one that breaks.

    Where the second only ties, a third with one more row shows the fit giving way.
    """
    design, data = analysis.model.design, analysis.data
    constants = analysis.certificate
    attacks = [attack_along(constants.witness, constants.m_upper + 1)]
    if attacks[0].is_tie and np.count_nonzero(constants.witness) > constants.m_upper + 1:
        attacks.append(attack_along(constants.witness, constants.m_upper + 2))
    if constants.m_lower:
        attacks.insert(0, worst_attack(design, constants.m_lower, constants=constants))
    noise, unit = fit_lse(design, data.clean_target).residual, data.sigma_scale
    trials = []
    for turn, attack in enumerate(attacks):
        errors = np.empty((len(ESTIMATORS), len(SIZES)))
        converged = dict.fromkeys(ESTIMATORS, True)
        for step, size in enumerate(SIZES):
            report_share("Trying the attacks", (turn + step / len(SIZES)) / len(attacks))
            fits = fit_all(design, noise + unit * size * attack.e, analysis.sigma)
            errors[:, step] = [np.abs(fit.fitted).sum() for fit in fits.values()]
            converged = {name: converged[name] and fit.converged for name, fit in fits.items()}
        bound = np.inf
        if len(attack.rows) <= constants.m_lower:
            bound = error_bounds(
                design, noise, attack.e, analysis.sigma, constants=constants
            ).l1.proven
        errors[errors < _ROUNDING * unit] = 0.0
        bound = bound if bound >= _ROUNDING * unit else 0.0
        trials.append(
            Trial(attack, unit, dict(zip(ESTIMATORS, errors, strict=True)), converged, bound)
        )
    report_share("Trying the attacks", 1)
    return trials
