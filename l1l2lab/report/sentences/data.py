"""Sentences on the data: which rows are fitted, whose they are, and what was done to them."""

import math

from ...common.phrases import number, plural, row_list
from ...features.error_bars.sentences import bars_phrase
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...models.row_results import measured_without_x
from ...question.window import window_of
from ...reading.formats.hidden import leaves_out_rows
from ...reading.table import Table
from ...spec.formula import Formula
from ...spec.spec import Injection

_WEIGHTS = {1: "“{}”", -1: "1 / “{}”", -2: "1 / “{}”²"}


def group_title(fits: FitSet, level: str) -> str:
    return f"{fits.by}: {level}"


def sigma_sentence(analysis: Analysis) -> str:
    spec, sigma = analysis.spec, number(analysis.sigma)
    if spec.sigma is not None:
        return f"σ = {sigma}, set by hand"
    if not analysis.estimates_sigma:
        return f"σ = {sigma}, {spec.multiple:g} error bars"
    if analysis.data.noise_is_floored:
        return f"σ = {sigma}, raised to suit the steps in which y is recorded"
    noise = number(analysis.data.noise, 4)
    return (
        f"σ = {sigma}, the distance beyond which a row counts for less: {spec.multiple:g} × the "
        f"estimated noise sd of {noise}"
    )


def band_sentence(analysis: Analysis) -> str:
    """Return what the band of ±σ holds, since a reader would take σ for one standard deviation."""
    data, pull = analysis.data, "A point outside it has only a limited pull on the fit."
    noise = data.known_noise()
    if noise is None and (data.noiseless or data.noise_is_floored):
        return f"The band is the fit ± σ. {pull}"
    share = round(100 * math.erf(analysis.sigma / (noise or data.noise) / 2**0.5))
    held = "Nearly all" if share > 99 else f"About {max(share, 1)}% of"
    return f"{held} good points lie in the band. {pull}"


def injection_sentence(injection: Injection) -> str:
    parts = []
    if injection.noise:
        parts.append(f"noise of sd {number(injection.noise)}")
    if injection.count:
        outliers = plural(injection.count, f"{injection.kind} outlier")
        parts.append(f"{outliers} of size {number(injection.size)}")
    if injection.wrong_x:
        parts.append(f"{plural(injection.wrong_x, 'x value')} ten times too large")
    if injection.planted:
        parts.append(f"an error in {row_list(dict(injection.planted))}")
    return f"injected: {' and '.join(parts)}" if parts else "nothing injected"


def provenance(table: Table, injection: Injection) -> str:
    """Return a few words for data that are not the user's own as measured, or else nothing."""
    if not (table.recipe or table.credit):
        return "Altered on purpose: not your data as measured" if injection.active else ""
    origin = "Simulated data" if table.recipe else "Example data"
    return f"{origin}, errors injected" if injection.active else f"{origin}, not your own"


def weights_phrase(formula: Formula) -> str:
    return _WEIGHTS[formula.weight_power].format(formula.weights)


def unexplained_drops(fits: FitSet, most: int) -> list[tuple[int, str]]:
    """Return the dropped rows, other than unknowns and a plate's unused wells."""
    unknown = set(fits.table.rows[measured_without_x(fits)].tolist())
    return [each for each in fits.dropped(most + len(unknown)) if each[0] not in unknown][:most]


def data_sentence(fits: FitSet, level: str | None = None) -> str:
    """Return what is fitted to which rows: to all, or with `level` to those of one group."""
    if fits.by is None:
        level = None
    analysis = fits.first if level is None else fits.fits[level]
    model, name = analysis.model, fits.table.name
    if level is not None:
        name += f", {fits.by} “{level}”"
    clauses = [f"{name}: {row_counts(fits, level)}"]
    is_one_fit = fits.by is None or level is not None
    if is_one_fit:
        clauses.append(plural(len(model.names), "coefficient" if model.is_linear else "parameter"))
    else:
        clauses[0] += f" in {plural(len(fits.fits), 'group')} of “{fits.by}”"
    clauses.append(f"response “{model.formula.response_label}”")
    if window := window_of(fits.applied):
        clauses.append(f"within {window.words}")
    if model.formula.weights:
        clauses.append(f"weighted by {weights_phrase(model.formula)}")
    if bars := bars_phrase(model.formula):
        clauses.append(f"with {bars}")
    if model.formula.subtract_blank:
        is_one_blank = is_one_fit or model.formula.job == "growth"
        blank = f"a blank of {number(model.blank, 4)}" if is_one_blank else "each group's blank"
        clauses.append(f"less {blank}")
    if model.guard is not None:
        clauses.append("with guard weights")
    text = ", ".join(clauses)
    if fits.applied.injection.active:
        text += "; " if level is None else "; in the table as a whole, "
        text += injection_sentence(fits.applied.injection)
    return text + "."


def source_sentence(fits: FitSet) -> str:
    """Return the data's name and their response, for a page that has room for no more."""
    return f"{fits.table.name}: “{fits.first.model.formula.response_label}”"


def row_counts(fits: FitSet, level: str | None) -> str:
    if level is None:
        used = fits.n_used
        dropped = fits.n_dropped
        excluded = fits.n_excluded
        filtered = fits.rows.n_filtered
    else:
        model = fits.fits[level].model
        used = len(model.y)
        dropped = model.n_dropped
        excluded = len(model.excluded)
        filtered = 0
    is_without_x = measured_without_x(fits)
    if level is not None:
        is_without_x = is_without_x[fits.positions_of(level)]
    absent = {
        "without x": int(is_without_x.sum()),
        "dropped": dropped - int(is_without_x.sum()),
        "filtered out": filtered,
        "left out": excluded,
    }
    phrases = [f"{count:,} {why}" for why, count in absent.items() if count]
    if leaves_out_rows(fits.table.guesses):
        phrases.append("hidden rows left out")
    missing = ", ".join(phrases)
    return f"{plural(used, 'row')} ({missing})" if missing else plural(used, "row")


def ungrouped_sentences(fits: FitSet) -> list[str]:
    """Return a warning if some rows belong to no group."""
    if not len(fits.ungrouped):
        return []
    rows = row_list(fits.table.rows[fits.ungrouped].tolist())
    columns = " or ".join(f"“{name}”" for name in fits.applied.by_columns)
    return [f"{columns} is empty or unreadable in {rows}, which no group's fit uses. Fill it in."]


def filter_sentences(fits: FitSet) -> list[str]:
    where, found = list(fits.applied.selection.where), []
    if window := window_of(fits.applied):
        where = [each for each in where if each not in window.conditions]
        found.append(f"Only the rows within {window.words} were fitted.")
    if where:
        found.append(f"Kept the rows with {'; '.join(map(str, where))}.")
    return found


def edit_sentences(fits: FitSet) -> list[str]:
    """Return every row that the user has excluded or corrected."""
    selection, found = fits.applied.selection, []
    if selection.excluded:
        found.append(f"Excluded by hand: {row_list(selection.excluded, 200)}.")
    for each in selection.corrections:
        at = int(fits.table.positions([each.row])[0])
        old = fits.table[each.column].shown(at) or "empty"
        new = fits.rows.edited[each.column].shown(at) or "empty"
        found.append(f"Corrected “{each.column}” in row {each.row} from {old} to {new}.")
    return found


def selection_sentences(fits: FitSet) -> list[str]:
    return filter_sentences(fits) + edit_sentences(fits)


def inactive_sentences(fits: FitSet) -> list[str]:
    return [excluded.note for excluded in fits.inactive]
