"""The effects in words: which levels differ, by how much, and which predictors matter."""

from collections.abc import Set
from itertools import product

import numpy as np

from ...common.phrases import estimate, interval, listed, opening, p_value, plural, quoted
from ...diagnostics.diagnosis import diagnose
from ...models.analysis import Analysis
from ...models.model import Model
from ...question.names import CONTROL
from ...spec.fits import marked_if_unconverged
from .values import Effect, control_of, effects, joint_test, predictors_in, shows, slope_label

_MOST_SPELT_OUT, _MOST_NAMED = 3, 8


def effects_answer(analysis: Analysis) -> str:
    """Return the headline of a model with a category, or with many predictors."""
    model, names = analysis.model, predictors_in(analysis.model)
    categories = [name for name in names if name in model.encoding.levels]
    controlled = [name for name in categories if control_of(model, name)]
    leading = controlled or (categories if len(names) <= 2 else [])
    slopes = [each for each in effects(analysis) if each.kind == "slope" and each.at]
    if len(names) == 2 and slopes:
        text = _slopes_by_level(analysis, slopes)
    elif len(leading) == 1 and not _depends_on_a_number(analysis, leading[0]):
        text = differences_sentence(analysis, leading[0])
    else:
        text = _which_matter(analysis)
    mark = " †" if diagnose(analysis).doubts_intervals else ""
    return marked_if_unconverged(text + mark, analysis.l1l2.converged)


def detail_sentences(analysis: Analysis) -> list[str]:
    """Return what the headline leaves unsaid of which levels differ."""
    model = analysis.model
    headline = effects_answer(analysis)
    said = []
    for name in (name for name in predictors_in(model) if name in model.encoding.levels):
        differing = [each for each in compared_levels(analysis, name) if shows(analysis, each)]
        if differing and (text := differences_sentence(analysis, name)) not in headline:
            held = (
                "With the other predictors at their means, "
                if _depends_on_a_number(analysis, name)
                else ""
            )
            said.append(held + text)
        if len(differing) > _MOST_SPELT_OUT and not differing[0].at:
            said.append(_higher_and_lower(differing))
    control = model.inputs.baseline
    for name in (name for name in model.encoding.levels if not control_of(model, name)):
        if control in model.table[name].levels:
            said.append(f"No row in use has the control “{control}”, so all pairs are compared.")
    return said + redundancy_sentences(model)


def _with_interval(each: Effect) -> str:
    return f"{estimate(each.value, each.low, each.high)} ({interval(each.low, each.high)})"


def _interacts(analysis: Analysis, pair: tuple[str, str]) -> bool:
    name = " × ".join(pair)
    has_a_test = analysis.model.encoding.has_columns(name)
    return has_a_test and joint_test(analysis, name)[1] < 1 - analysis.spec.level


def _depends_on_a_number(analysis: Analysis, name: str) -> bool:
    """Return whether a predictor's effect changes along a number, so that no one value tells it."""
    pairs = (pair for pair in analysis.model.formula.interactions if name in pair)
    levels = analysis.model.encoding.levels
    return any(set(pair) - {name, *levels} and _interacts(analysis, pair) for pair in pairs)


def compared_levels(analysis: Analysis, name: str) -> list[Effect]:
    """Return a category's differences on average, or within levels where those differ."""
    own = [e for e in effects(analysis) if (e.kind, e.term) == ("difference", name)]
    averaged, within = ([e for e in own if bool(e.at) == is_within] for is_within in (False, True))
    pairs = (pair for pair in analysis.model.formula.interactions if name in pair)
    is_uneven = any(_interacts(analysis, pair) for pair in pairs)
    chosen = within if within and (is_uneven or not all(e.is_known for e in averaged)) else averaged
    return [each for each in chosen if not np.isnan(each.p_value)]


def differences_sentence(analysis: Analysis, name: str) -> str:
    model, compared = analysis.model, compared_levels(analysis, name)
    y = model.formula.response_label
    if not compared:
        return f"These rows cannot tell whether {y} differs by {name}."
    differing = [each for each in compared if shows(analysis, each)]
    largest = max(differing or compared, key=lambda each: abs(each.value))
    if not differing:
        text = f"No difference in {y} by {name} shows"
        text += ":" if len(compared) == 1 else ". The largest:"
        text = f"{text} {_difference(model, largest)}."
    elif len(differing) <= _MOST_SPELT_OUT:
        text = f"{y} is {listed([_difference(model, each) for each in differing])}."
        text += " No other difference shows." if len(differing) < len(compared) else ""
    else:
        count = f"{len(differing):,} of {plural(len(compared), 'comparison')}"
        text = f"{y} differs by {name} in {count}. The largest: {_difference(model, largest)}."
    if largest.is_paired:
        text += f" Paired by “{model.inputs.cluster}”, n = {largest.n[0]:,}."
    elif model.inputs.cluster:
        count = f"{len(np.unique(model.values(model.inputs.cluster))):,}"
        text += f" Each “{model.inputs.cluster}” counts once: n = {count}."
    return text


def _difference(model: Model, each: Effect) -> str:
    """Return words such as "3.8 higher (2.9 to 4.7) for “drug” than for “control”"."""
    way, sign = ("higher", 1) if each.value >= 0 else ("lower", -1)
    low, high = sorted((sign * each.low, sign * each.high))
    first, second = (level_words(model, each.term, level) for level in each.levels)
    if sign < 0 and not (control_of(model, each.term) or CONTROL.fullmatch(each.levels[0])):
        way = "higher"
        first, second = second, first
    size = f"{estimate(abs(each.value), low, high)} ({interval(low, high)})"
    where = "".join(f" at {name} “{level}”" for name, level in each.at)
    return f"{size} {way} for {second} than for {first}{where}"


def level_words(model: Model, name: str, level: str) -> str:
    """Return a level in quotes. A number, or a word such as yes, needs its column's name too."""
    is_bare = model.table[name].kind != "text" or level.casefold() in ("yes", "no", "true", "false")
    return f"{name} “{level}”" if is_bare else f"“{level}”"


def _higher_and_lower(differing: list[Effect]) -> str:
    below: dict[str, set[str]] = {}
    for each in differing:
        lower, higher = each.levels if each.value > 0 else each.levels[::-1]
        below.setdefault(higher, set()).add(lower)
    alike: dict[tuple[str, ...], list[str]] = {}
    for level, lower_levels in sorted(below.items(), key=lambda item: -len(item[1])):
        alike.setdefault(tuple(sorted(lower_levels)), []).append(level)
    return " ".join(
        f"{_some([f'“{each}”' for each in higher])} {'is' if len(higher) == 1 else 'are'} higher "
        f"than {_some([f'“{each}”' for each in lower])}."
        for lower, higher in list(alike.items())[:_MOST_NAMED]
    )


def _slopes_by_level(analysis: Analysis, slopes: list[Effect]) -> str:
    model, (pair,) = analysis.model, analysis.model.formula.interactions[:1]
    name, category = slopes[0].term, slopes[0].at[0][0]
    subject = f"slope of {model.formula.response_label} on {slope_label(model, name)}"
    if not model.encoding.has_columns(" × ".join(pair)):
        return f"These rows cannot tell whether the {subject} differs by {category}."
    p = p_value(joint_test(analysis, " × ".join(pair))[1])
    text = f"No difference by {category} shows in the {subject} (p-value {p})"
    if _interacts(analysis, pair):
        text = f"The {subject} differs by {category} (p-value {p})"
    known = [each for each in slopes if each.is_known]
    if len(known) > _MOST_SPELT_OUT + 1:
        return f"{text}."
    parts = [f"{_with_interval(e)} for {level_words(model, category, e.at[0][1])}" for e in known]
    return f"{text}: {listed(parts)}."


def _which_matter(analysis: Analysis) -> str:
    model = analysis.model
    uneven = [pair for pair in model.formula.interactions if _interacts(analysis, pair)]
    ways: dict[str, list[str]] = {"rises with": [], "falls with": [], "differs by": []}
    idle, untested = list[str](), list[str]()
    for name in predictors_in(model):
        paired = [
            e.p_value for e in effects(analysis) if e.term == name and e.is_paired and not e.at
        ]
        p = min(paired) if paired else joint_test(analysis, name)[1]
        signs = {np.sign(e.value) for e in effects(analysis) if (e.kind, e.term) == ("slope", name)}
        if _depends_on_a_number(analysis, name) or (
            len(signs) > 1 and any(name in pair for pair in uneven)
        ):
            continue
        if p < 1 - analysis.spec.level:
            ways[_way(signs)].append(name)
        elif not any(name in pair for pair in uneven):
            (untested if np.isnan(p) else idle).append(name)
    clauses = [f"{way} {_some(names)}" for way, names in ways.items() if names]
    said = [f"{model.formula.response_label} {'; '.join(clauses)}."] if clauses else []
    said += [f"The effect of {first} depends on {second}." for first, second in uneven]
    said += [f"No effect shows for {_some(idle, 'or')}."] if idle else []
    said += [f"{_some(untested)} cannot be tested on these rows."] if untested else []
    return " ".join(said)


def _some(names: list[str], conjunction: str = "and") -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    return listed(names, conjunction)


def redundancy_sentences(model: Model) -> list[str]:
    """Name each empty cell, and each column that was left out since it follows from the others."""
    encoding, said = model.encoding, []
    if encoding.redundant is None:
        return []
    explained = set(encoding.names)
    for pair in (
        pair for pair in model.formula.interactions if encoding.levels.keys() >= set(pair)
    ):
        filled = set(zip(*(model.values(name).tolist() for name in pair), strict=True))
        cells = product(*(encoding.level_names(name).items() for name in pair))
        empty = [f"{a[0]} × {b[0]}" for a, b in cells if (a[1], b[1]) not in filled]
        if empty:
            named, it = quoted(empty, _MOST_NAMED), "it" if len(empty) == 1 else "them"
            said.append(f"No row has {' × '.join(pair)} {named}, so what needs {it} is unknown.")
            explained |= set(encoding.full_names[encoding.full_blocks[" × ".join(pair)]])
    lost = [name for name in encoding.terms if not encoding.has_columns(name)]
    for name in lost:
        explained |= set(encoding.full_names[encoding.full_blocks[name]])
    if lost := lost + [name for name in encoding.full_names if name not in explained]:
        verb = (
            "follows from the other predictors, and is"
            if len(lost) == 1
            else "follow from the other predictors, and are"
        )
        said.append(opening(f"{quoted(lost, _MOST_NAMED)} {verb} left out."))
    return said


def _way(signs: Set[float]) -> str:
    if signs == {1}:
        return "rises with"
    return "falls with" if signs == {-1} else "differs by"
