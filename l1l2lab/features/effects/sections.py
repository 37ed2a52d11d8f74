"""The tables of the effects, and their part of the JSON and of the methods."""

from collections.abc import Iterator
from typing import Any

from ...common.phrases import estimate, interval, listed, p_value, percent
from ...models.analysis import Analysis
from ...models.model import Model
from ...report.document import Block, Section, Subject, lines
from ...report.sentences.analysis import unit_sentences
from ...report.tables.estimates import doubt
from ...report.tables.summary import Cell, Summary
from .sentences import detail_sentences, redundancy_sentences
from .values import Effect, effects, has_effects, is_against_one, predictors_in, slope_label


def effect_label(model: Model, each: Effect) -> str:
    """Return words such as "feed: soybean − casein", or "dose, at sex F"."""
    text = " − ".join(each.levels[::-1])
    if each.kind in ("slope", "coefficient"):
        text = slope_label(model, each.term) if each.kind == "slope" else each.term
    elif len(model.encoding.terms) > 1:
        text = f"{each.term}: {text}"
    return text + "".join(f", at {name} {level}" for name, level in each.at)


def reported(analysis: Analysis, *kinds: str) -> list[Effect]:
    """Return the effects of these kinds. A cell's mean is given once, and not for both factors."""
    order = list(analysis.model.encoding.terms)

    def is_repeated(each: Effect) -> bool:
        is_a_cell = each.kind == "mean" and bool(each.at)
        return is_a_cell and order.index(each.at[0][0]) < order.index(each.term)

    return [each for each in effects(analysis) if each.kind in kinds and not is_repeated(each)]


def _cells(each: Effect, mark: str) -> list[Cell]:
    if not each.is_known:
        return ["unknown", "–"]
    return [estimate(each.value, each.low, each.high), interval(each.low, each.high) + mark]


def adjustment_sentence(model: Model) -> str:
    names = predictors_in(model)
    numbers = [slope_label(model, name) for name in names if name not in model.encoding.levels]
    parts = [f"at the mean of {listed(numbers)}"] if numbers else []
    if len(names) - len(numbers) > 1:
        parts.append("averaged over the levels of the other factors")
    return f"The means are {', and '.join(parts)}." if parts and model.has_levels else ""


def pairing_sentence(analysis: Analysis) -> str:
    if not any(each.is_paired for each in effects(analysis)):
        return ""
    subject = analysis.model.inputs.cluster
    text = f"A difference is the mean of those within each “{subject}” that has both levels"
    return text + (", without the outliers." if analysis.outliers.flagged.any() else ".")


def multiplicity_sentence(analysis: Analysis) -> str:
    differences = reported(analysis, "difference")
    if len(differences) == len({each.term for each in differences}):
        return ""
    rules = {
        "Šidák's" if is_against_one(analysis.model, e.term) else "Tukey's" for e in differences
    }
    return (
        "The differences of each factor allow for their number: the p-values by Holm's rule, and "
        f"the intervals by {listed(sorted(rules), 'or')}."
    )


def means_table(analysis: Analysis) -> Summary | None:
    model, (mark, footnote) = analysis.model, doubt(analysis)
    rows = [
        [effect_label(model, each), *_cells(each, mark), *each.n]
        for each in reported(analysis, "mean")
    ]
    first = next(iter(model.encoding.terms)) if len(model.encoding.terms) == 1 else "Level"
    header = [first, f"Mean {model.formula.response_label}", _interval_title(analysis), "n"]
    robust = "These are robust means, which an outlier moves little."
    note = " ".join(filter(None, [robust, adjustment_sentence(model), footnote]))
    return Summary(header, rows, note=note, name="answer means") if rows else None


def _interval_title(analysis: Analysis) -> str:
    return f"{percent(analysis.spec.level)} interval"


def effects_table(analysis: Analysis) -> Summary | None:
    model, (mark, footnote) = analysis.model, doubt(analysis)
    found = reported(analysis, "difference", "slope", "coefficient")
    rows = [
        [effect_label(model, each), *_cells(each, mark), p_value(each.p_value)] for each in found
    ]
    first = "Difference" if model.is_of_treatments else "Slope or difference"
    notes = [
        pairing_sentence(analysis),
        multiplicity_sentence(analysis),
        *unit_sentences(analysis),
        footnote,
    ]
    header = [first, "Estimate", _interval_title(analysis), "p-value"]
    note = " ".join(filter(None, notes))
    return Summary(header, rows, note=note, name="answer effects") if rows else None


def _answer(subject: Subject) -> Iterator[Block | None]:
    analysis = subject.analysis
    if analysis.model.has_levels:
        yield from lines("info", detail_sentences(analysis))
        yield means_table(analysis)
    elif has_effects(analysis.model):
        yield from lines("info", redundancy_sentences(analysis.model))


def _table(subject: Subject) -> list[Summary | None]:
    return [effects_table(subject.analysis)] if subject.analysis.model.has_levels else []


def _fields(subject: Subject) -> dict[str, Any]:
    model = subject.analysis.model
    found: dict[str, Any] = {"notes": redundancy_sentences(model)}
    if not model.has_levels:
        return found
    found |= {"means": [], "contrasts": [], "slopes": []}
    for each in effects(subject.analysis):
        common = {"term": each.term, "at": dict(each.at), "ci": [each.low, each.high]}
        if each.kind == "mean":
            found["means"].append(common | {"level": each.levels[0], "value": each.value})
        elif each.kind == "difference":
            numbers = {"difference": each.value, "p_adjusted": each.p_value}
            found["contrasts"].append(common | {"levels": list(each.levels)} | numbers)
        elif each.kind == "slope":
            found["slopes"].append(common | {"value": each.value})
    return found


def _methods(subject: Subject) -> str:
    analysis = subject.analysis
    said = [
        adjustment_sentence(analysis.model),
        pairing_sentence(analysis),
        multiplicity_sentence(analysis),
    ]
    if analysis.model.formula.interactions:
        said.append("Each term was tested after all others that do not contain it (type II).")
    return " ".join(filter(None, [*said, *redundancy_sentences(analysis.model)]))


MEANS = Section(blocks=_answer, place="answer")
EFFECTS = Section("Differences and slopes", _table, _fields, _methods)
