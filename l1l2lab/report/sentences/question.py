"""The question that an analysis answers, and the choices that were made for the user."""

from collections import Counter

from ...common.phrases import listed, number, opening, plural, quoted
from ...diagnostics.checks.limit import standards_before_a_hook
from ...diagnostics.checks.shape import shape_words
from ...diagnostics.shapes.rankings import present_shape
from ...models.fit_set import FitSet
from ...question.roles import guessed_job
from ...spec.jobs import JOBS
from ...spec.remedies import choices_in

_MOST_NAMED = 6


def job_of(fits: FitSet) -> str:
    return fits.applied.formula.job or guessed_job(fits.table, fits.applied)


def question_sentence(fits: FitSet) -> str:
    """Return words such as "Dose–response of viability on dose, for each compound"."""
    formula = fits.applied.formula.without_columns(fits.applied.by_columns)
    job, predictors = job_of(fits), [term.column for term in formula.terms]
    if len(predictors) > _MOST_NAMED:
        predictors[_MOST_NAMED - 1 :] = [f"{len(predictors) - _MOST_NAMED + 1:,} more columns"]
    link = {
        "relation": "to",
        "time": "over",
        "growth": "over",
        "rate": "over",
        "treatments": "by",
    }.get(job, "on")
    title = "Comparison" if job == "treatments" or formula.agreement else JOBS[job].title
    text = f"{title} of {formula.response} {'with' if formula.agreement else link} "
    text = text + listed(predictors) if predictors else f"The typical value of {formula.response}"
    subject = fits.applied.subject_in_use
    if groups := [name for name in fits.applied.by_columns if name != subject]:
        text += f", for each {listed(groups)}"
    return f"{text}, across {subject}" if subject else text


def choice_sentences(fits: FitSet) -> dict[str, str]:
    """Return a plain sentence on each kind of choice that was made for the user."""
    return {kind: _SENTENCES[kind](fits) for kind in choices_in(fits.applied) if fits.fits}


def _groups(fits: FitSet) -> str:
    found = [name for name in fits.applied.by_columns if name not in fits.spec.given_groups]
    if fits.applied.questions.file_unknowns:
        return f"Each {quoted(found)} is read off its own standards."
    if fits.subjects:
        return f"Each {quoted(found)} has its own answer."
    count = plural(len(fits.groups), "group")
    return f"The rows differ by {quoted(found)}, so each of {count} has its own fit."


def _bars(fits: FitSet) -> str:
    bars = fits.applied.formula.bars
    verb = "gives" if len(bars.columns) == 1 else "give"
    return f"{quoted(bars.columns)} {verb} the error bars, so precise rows count for more."


def _blank(fits: FitSet) -> str:
    return f"The blank, {number(fits.first.model.blank, 3)}, is taken off every reading."


def _limit(fits: FitSet) -> str:
    rows = plural(len(fits.applied.selection.clipped), "row")
    if fits.applied.formula.asks_for_a_rate:
        return _late_rows(fits, rows)
    if any(standards_before_a_hook(each.model) is not None for each in fits.fits.values()):
        return f"The signal falls again at the top, so the highest standards ({rows}) are left out."
    return f"The response stops at a limit, so the fit leaves out {rows} at or next to it."


def _late_rows(fits: FitSet, rows: str) -> str:
    model, is_growth = fits.first.model, fits.applied.formula.job == "growth"
    if fits.by is not None:
        cause = "cultures decline after their peak" if is_growth else "traces change their course"
        return f"Some {cause}, so the fits leave out {rows} at their ends."
    name = str(model.only_predictor)
    last = model.table[name].shown(int(model.used[model.values(name).argmax()]))
    cause = "The culture declines" if is_growth else "The trace changes its course"
    return f"{cause} once “{name}” passes {last}, so the fit leaves out {rows} from there on."


def _shape(fits: FitSet) -> str:
    shaped = [each for each in fits.fits.values() if each.model.formula.automatic_shape]
    if shaped and shaped[0].model.encoding.seasons:
        return "The trend curves."
    if not shaped or shaped[0].model.only_predictor is None:
        return "The relation curves, so a power or a logarithm was added."
    words = Counter(shape_words(present_shape(each), each.model.formula) for each in shaped)
    if fits.applied.formula.asks_for_a_rate:
        return f"The rate is that of {words.most_common(1)[0][0]}."
    text = f"{opening(words.most_common(1)[0][0])} suits the data better than a straight line."
    if base := fits.applied.formula.log_base:
        name = {10: "log10", 2: "log2"}.get(round(max(base, 1 / base)), "the natural logarithm")
        text += f" The doses are taken to be given as {name}."
    return text


def _season(fits: FitSet) -> str:
    seasons = (each.words for fit in fits.fits.values() for each in fit.model.encoding.seasons)
    return f"The fit follows {listed(list(dict.fromkeys(seasons)))}."


def _spread(fits: FitSet) -> str:
    if "spread" in fits.spec.found:
        return "The readings span decades, so each is taken to have the same error in per cent."
    weighted = [level for level, each in fits.fits.items() if each.model.formula.spread]
    some = _in_groups(fits, weighted, "some readings")
    return f"{some} scatter more than others, so they count for less."


def _in_groups(fits: FitSet, levels: list[str], words: str) -> str:
    """Return how a sentence opens that holds for these groups, which may be all."""
    if len(levels) in (0, len(fits.fits)):
        return opening(words)
    named = quoted(levels) if len(levels) <= _MOST_NAMED else plural(len(levels), "group")
    return f"In {named}, {words}"


def _outliers(fits: FitSet) -> str:
    rows = fits.applied.selection.left_out
    verb = "lies" if len(rows) == 1 else "lie"
    levels = [level for level, each in fits.fits.items() if each.spec.selection.left_out]
    named = _in_groups(fits, levels, fits.first.model.row_names(rows, _MOST_NAMED))
    return f"{named} {verb} far from the rest, and {'is' if len(rows) == 1 else 'are'} left out."


def _errors(fits: FitSet) -> str:
    all_errors = [fits.applied.errors, *(each.errors for each in fits.applied.group_models)]
    errors = next(each for each in all_errors if each.is_automatic)
    if errors.cluster:
        return f"Rows with the same “{errors.cluster}” are alike, and the intervals allow for that."
    if errors.kind == "levels":
        return "The intervals let each level have its own spread."
    cause = "uneven scatter" if errors.kind == "sandwich" else "a drift from row to row"
    return f"The intervals allow for {cause}."


_SENTENCES = {
    "groups": _groups,
    "bars": _bars,
    "blank": _blank,
    "limit": _limit,
    "shape": _shape,
    "season": _season,
    "spread": _spread,
    "outliers": _outliers,
    "errors": _errors,
}
