"""The end of the document: the methods, the settings, and how to reproduce the numbers."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

from l1l2core import __version__

from ...common.phrases import percent, row_list
from ...features.error_bars.sentences import bars_phrase
from ...models.analysis import Analysis
from ...models.computed import name_and_formula
from ...models.fit_set import FitSet
from ..document import Block, Code, Detail, Line, Section, Subject, lines, named
from ..sentences.data import (
    data_sentence,
    injection_sentence,
    row_counts,
    selection_sentences,
    sigma_sentence,
    unexplained_drops,
    weights_phrase,
)
from ..sentences.explanations import design_sentence
from ..sentences.methods import methods_paragraph
from ..tables.estimates import dropped
from ..tables.summary import Summary

SAVED_NAME = "analysis.json"
_MOST_DROPS = 20
_PYTHON = f"""# Download the analysis from the app, or write it by --save {SAVED_NAME}.
import l1l2lab

print(l1l2lab.fit({SAVED_NAME!r}, details=True))
"""


def _methods(subject: Subject) -> Iterator[Block]:
    if subject.detail is Detail.FULL:
        yield Line("paragraph", methods_paragraph(subject.fits))


def _settings(subject: Subject) -> Iterator[Block | None]:
    fits = subject.fits
    design = design_sentence(fits) if subject.detail >= Detail.MORE else ""
    if subject.detail is Detail.FULL:
        yield named("prose", _settings_table(fits))
        notes = [design, fits.table.credit, *fits.table.notes, *selection_sentences(fits)]
        yield from lines("paragraph", notes)
        yield named("prose", dropped(fits)) if fits.n_dropped else None
        return
    if fits.by is not None:
        yield Line("quiet", f"\n{data_sentence(fits)}")
    reasons: dict[str, list[int]] = {}
    for row, why in unexplained_drops(fits, _MOST_DROPS):
        reasons.setdefault(why, []).append(row)
    drops = [f"Dropped {row_list(rows, _MOST_DROPS)}: {why}." for why, rows in reasons.items()]
    yield from lines("quiet", [design, *selection_sentences(fits), *drops])


def _python(subject: Subject) -> Iterator[Block]:
    if subject.detail is Detail.FULL:
        yield Code(_PYTHON)


def _settings_table(fits: FitSet) -> Summary:
    spec = fits.applied
    libraries = (f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Plotly"))
    versions = ", ".join([f"ℓ1□ℓ2 lab {__version__}", *libraries])
    injection = injection_sentence(spec.injection)
    if spec.injection.active:
        injection += f" (seed {spec.injection.seed})"
    computed = map(name_and_formula, spec.columns)
    rows = [(f"Computed column “{name}”", formula) for name, formula in computed]
    of_groups = {level: _own_settings(each) for level, each in fits.fits.items()}
    for name in dict.fromkeys(name for own in of_groups.values() for name in own):
        values = {level: own[name] for level, own in of_groups.items() if name in own}
        if len(set(values.values())) == 1:
            rows.append((name, next(iter(values.values()))))
        elif fits.is_screen:
            rows.append((name, "each group has its own"))
        else:
            rows += [(f"{name}, “{level}”", value) for level, value in values.items()]
    rows += [
        ("Rows", row_counts(fits, None)),
        ("Injection", injection),
        ("Confidence level", f"{percent(spec.level)}"),
        ("False-discovery rate", f"{spec.fdr * 100:g}%"),
        ("Versions", f"{versions}, Python {platform.python_version()}"),
    ]
    return Summary(["Setting", "Value"], rows)


def _own_settings(analysis: Analysis) -> dict[str, str]:
    model, weights = analysis.model, []
    if model.formula.weights:
        weights.append(weights_phrase(model.formula))
    if bars := bars_phrase(model.formula):
        weights.append(bars)
    if model.formula.spread:
        weights.append("from a fitted spread")
    if model.guard is not None:
        weights.append("the guard's")
    own = {
        "Threshold": sigma_sentence(analysis),
        "Terms": ", ".join(model.names),
        "Weights": ", and ".join(weights) or "none",
    }
    for name in model.encoding.levels:
        own[f"Baseline of {name}"] = next(iter(model.encoding.level_names(name)))
    return own


METHODS = Section("Methods", _methods)
SETTINGS = Section("Settings and versions", _settings)
PYTHON = Section("Python that reproduces the numbers", _python)
