"""The sentences that the pages, the report and the command share. All are plain text."""

from collections.abc import Iterable

import numpy as np

from l1l2core.guarantees.attacks import Attack, attack_along
from l1l2core.guarantees.bounds import ErrorBounds
from l1l2core.guarantees.leverage.constants import LeverageConstants

from ..analysis.analysis import Analysis, Injection

LABELS = {"l1l2": "ℓ1□ℓ2", "l1": "ℓ1", "lse": "Least squares"}
REFIT_CAVEAT = "These intervals ignore that the data chose the rows, so they can be too narrow."


def number(value: float, digits: int = 5) -> str:
    if np.isnan(value):
        return "–"
    if np.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def row_list(rows: Iterable[int], most: int = 12) -> str:
    names = [str(row) for row in rows]
    if len(names) > most:
        return f"rows {', '.join(names[:most])} and {len(names) - most:,} more"
    return f"row {names[0]}" if len(names) == 1 else f"rows {', '.join(names[:-1])} and {names[-1]}"


def fit_label(name: str, converged: bool) -> str:
    return LABELS[name] + ("" if converged else " (not converged)")


def fit_labels(analysis: Analysis) -> dict[str, str]:
    return {name: fit_label(name, fit.converged) for name, fit in analysis.fits.items()}


def survival_sentence(constants: LeverageConstants, rows: np.ndarray) -> str:
    """What is proven about m(X), and nothing more."""
    low, high, n = constants.m_lower, constants.m_upper, len(rows)
    which = row_list(rows[attack_along(constants.witness, high + 1).rows], 8)
    if high == 0:
        return (
            f"No wrong response is sure to be survived: an error in {which} alone can break the "
            "fit."
        )
    breaks = f"these {high + 1:,} can break it: {which}."
    survives = (
        f"Any {low:,} of these {n:,} responses can be arbitrarily wrong and the fit stays bounded"
    )
    if low == high:
        return f"{survives}; {breaks}"
    bracket = f"m(X) lies between {low:,} and {high:,}."
    if low == 0:
        return f"{bracket} No guarantee is proven yet; {breaks}"
    return f"{bracket} {survives}; {breaks}"


def sigma_sentence(analysis: Analysis) -> str:
    settings = analysis.settings
    if settings.sigma is not None:
        return f"σ = {number(analysis.sigma)}, set by hand"
    noise = number(analysis.sample.noise, 4)
    return (
        f"σ = {number(analysis.sigma)}, {settings.multiple:g} × the estimated noise sd of {noise}"
    )


def injection_sentence(injection: Injection) -> str:
    parts = [f"noise of sd {number(injection.noise)}"] if injection.noise else []
    if injection.count:
        parts.append(
            f"{plural(injection.count, f'{injection.kind} outlier')} of size "
            f"{number(injection.size)}"
        )
    if injection.planted:
        parts.append(f"an error in {row_list(row for row, _ in injection.planted)}")
    return f"injected: {' and '.join(parts)}" if parts else "nothing injected"


def data_sentence(analysis: Analysis) -> str:
    model = analysis.model
    dropped = f" ({model.n_dropped:,} dropped)" if model.n_dropped else ""
    injected = analysis.settings.injection
    return (
        f"{analysis.table.name}: {plural(len(model.y), 'row')}{dropped}, "
        f"{plural(len(model.names), 'coefficient')}, response “{model.formula.response}”"
        + (f", weighted by “{model.formula.weights}”" if model.formula.weights else "")
        + (f"; {injection_sentence(injected)}." if injected.active else ".")
    )


def warnings(analysis: Analysis) -> list[str]:
    """What a reader of the coefficients must know."""
    found = []
    for name, fit in analysis.fits.items():
        if not fit.converged:
            found.append(
                f"The {LABELS[name]} fit did not converge (duality gap {number(fit.gap, 3)}). "
                "Do not rely on its coefficients."
            )
        elif not fit.unique:
            found.append(
                f"The {LABELS[name]} fit is not unique: other coefficients fit equally well."
            )
    model = analysis.model
    if len(model.far_rows):
        which = row_list(model.rows[model.far_rows])
        found.append(
            f"{which.capitalize()} {'lies' if len(model.far_rows) == 1 else 'lie'} far out in the "
            "predictors and can carry the fit. These estimators guard against errors in y only: "
            "if such a row is wrong, all three fits may follow it."
        )
    if analysis.sample.noiseless:
        found.append(
            "Most rows lie exactly on the ℓ1 fit, so the estimated noise is zero. The automatic σ "
            "is then at rounding level, and intervals and the outlier test mean little."
        )
    return found


def methods_paragraph(analysis: Analysis) -> str:
    settings, spread = analysis.settings, analysis.uncertainty
    weights = settings.formula.weights
    scale = (
        ""
        if settings.sigma is not None
        else (
            " The noise sd is the median absolute residual of the ℓ1 fit, without its p zero "
            "residuals, divided by 0.6745."
        )
    )
    dropped = analysis.model.n_dropped
    altered = f" {plural(dropped, 'row')} with unusable cells had been dropped." if dropped else ""
    if settings.injection.active:
        altered += (
            f" The response was altered on purpose ({injection_sentence(settings.injection)})."
        )
    return (
        f"We regressed “{settings.formula.response}” on {', '.join(analysis.model.names)} "
        f"(n = {len(analysis.model.y):,}"
        + (f", with inverse-variance weights “{weights}”" if weights else "")
        + ") by the ℓ1□ℓ2 estimator of Flores and Briceño-Arias (arXiv:1310.7637), which is "
        f"Huber's M-estimator with a fixed threshold ({sigma_sentence(analysis)}), and compared "
        f"it with least absolute deviations (ℓ1) and least squares.{altered}{scale} "
        f"Standard errors and {settings.level:.0%} intervals assume independent errors of one "
        "spread. "
        + "; ".join(f"{label}: {spread[name].method}" for name, label in LABELS.items())
        + ". Outliers were identified from externally studentised residuals by the "
        f"Benjamini–Hochberg rule at a false-discovery rate of {settings.fdr * 100:g}%, assuming "
        f"normal noise; {plural(int(analysis.outliers.flagged.sum()), 'row')} flagged. "
        "No flagged row was removed from these fits"
        + (", and fits without them are reported separately." if settings.without_flagged else ".")
    )


def outlier_sentence(analysis: Analysis, listed: int) -> str:
    count = int(analysis.outliers.flagged.sum())
    return (
        f"{count:,} of {plural(len(analysis.model.y), 'row')} flagged at a false-discovery rate of "
        f"{analysis.settings.fdr * 100:g}%, assuming normal noise."
        + (f" The {listed} most extreme are listed." if count > listed else "")
    )


def attack_sentence(attack: Attack, rows: np.ndarray) -> str:
    which = f"{plural(len(attack.rows), 'wrong row')} ({row_list(rows[attack.rows], 4)})"
    if attack.is_tie:
        return (
            f"{which}: a tie. A broken fit is as good as the true one, so a solver may give either."
        )
    if attack.share > 0.5:
        return f"{which}: every fit follows them, without limit."
    return f"{which}, the worst attack found: the robust errors level off."


def applies_sentence(analysis: Analysis, result: ErrorBounds) -> str:
    """Whether the theorems apply, and if not, why."""
    constants, k = analysis.model.certificate(), result.k
    if analysis.suspects is None:
        wrong = f"{plural(k, 'injected outlier')}; fₙ is least squares before they went in."
    elif k:
        wrong = f"Suspect: {row_list(analysis.suspects)}. fₙ is least squares without them."
    else:
        wrong = (
            "No row is suspect, so fₙ is least squares on all rows. Name rows above, or inject "
            "outliers."
        )
    if result.applies:
        return f"{wrong} The theorems apply, because k = {k:,} ≤ m(X)."
    if k > constants.m_upper:
        why = (
            f"The theorems do not apply: k = {k:,} exceeds m(X), so some set of {k:,} rows can "
            "break the fit."
        )
    else:
        why = (
            f"The theorems are not known to apply: only k ≤ {constants.m_lower:,} is proven so "
            "far. Search longer."
        )
    if result.c_support > 0.5:
        why += " These particular rows cannot, so they have a proven bound of their own."
    return f"{wrong} {why}"
