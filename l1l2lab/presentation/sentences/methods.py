"""The methods paragraph, for a paper."""

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose, verdict
from ...analysis.curves import SharedSample
from ...analysis.fits import fit_label
from ...analysis.phrases import plural
from .analysis import (
    injection_sentence,
    remedy_phrases,
    selection_sentences,
    sigma_sentence,
    unit_sentences,
    weights_phrase,
)

_ASSUMPTIONS = {
    "classical": "assume independent errors of one spread",
    "sandwich": "assume independent errors",
    "serial": "assume stationary errors in the order of the rows",
    "clustered": "assume independent clusters",
}


def methods_paragraph(analysis: Analysis) -> str:
    settings = analysis.settings
    model = analysis.model
    formula = analysis.model.formula
    weights = f", with inverse-variance weights {weights_phrase(formula)}" * bool(formula.weights)
    fitted = f"regressed “{formula.response_label}” on {', '.join(model.names)}"
    if model.curve:
        held = "".join(f", {name} fixed at {value:g}" for name, value in model.fixed.items())
        shared = (
            f", {' and '.join(formula.curve.share)} shared between groups"
            if formula.curve and isinstance(analysis.sample, SharedSample)
            else ""
        )
        fitted = (
            f"fitted “{formula.response_label}” = {model.curve.formula}, with x = "
            f"{', '.join(model.encoding.names)}{held}{shared}, from a search over starting values"
        )
    sentences = [
        f"We {fitted} (n = {len(model.y):,}{weights}) by the ℓ1□ℓ2 estimator of Flores and "
        "Briceño-Arias (arXiv:1310.7637), which is Huber's M-estimator with a fixed threshold "
        f"({sigma_sentence(analysis)}), and compared it with least absolute deviations (ℓ1), "
        "least squares and the MM estimator.",
        *unit_sentences(analysis),
        *selection_sentences(analysis),
    ]
    if model.n_dropped:
        sentences.append(f"{plural(model.n_dropped, 'row')} with unusable cells had been dropped.")
    if settings.injection.active:
        injected = injection_sentence(settings.injection)
        sentences.append(f"The data were altered on purpose ({injected}).")
    if model.guard is not None:
        sentences.append(
            "Rows were weighted, from the predictors alone, to even out their leverage."
        )
    if settings.sigma is None and not analysis.sample.noise_is_floored:
        sentences.append(
            "The noise sd is the median absolute residual of the ℓ1 fit, without its p zero "
            "residuals, divided by 0.6745."
        )
    if applied := remedy_phrases(analysis):
        sentences.append(f"After checking the residuals, we {'; '.join(applied)}.")
    methods = (f"{fit_label(name)}: {each.method}" for name, each in analysis.uncertainty.items())
    sentences += [
        f"Standard errors and {settings.level:.0%} intervals {_ASSUMPTIONS[analysis.errors]}. "
        f"{'; '.join(methods)}.",
        "Outliers were identified from externally studentised residuals, starting from the MM fit, "
        f"by the Benjamini–Hochberg rule at a false-discovery rate of {settings.fdr * 100:g}%, "
        f"assuming normal noise; {plural(len(analysis.flagged_rows), 'row')} flagged.",
    ]
    if not settings.remedies.left_out:
        separately = ", and fits without them are reported separately" * settings.without_flagged
        sentences.append(f"No flagged row was removed from these fits{separately}.")
    failed = diagnose(analysis).faults
    sentences.append(
        f"Checks of the final fit found that {'; '.join(failed)}." if failed else verdict(analysis)
    )
    return " ".join(sentences)
