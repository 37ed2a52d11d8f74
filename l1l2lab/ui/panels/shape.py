"""The Shape control: a small picture of each curve, a typed formula, and the curve's options."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import quote

import streamlit as st

from l1l2core.curves.catalogue import CURVES
from l1l2core.selection.candidates import LINE, LOGS, POLYNOMIALS
from l1l2core.selection.ranking import Ranking

from ...common.stages import stage
from ...diagnostics.shapes.across_groups import ranking_of_groups
from ...diagnostics.shapes.contest import RankedShapes
from ...diagnostics.shapes.experiment import experiment
from ...diagnostics.shapes.rankings import (
    YOURS,
    curves_on_offer,
    listed_name,
    ranked_shapes,
    shape_of,
    with_every_curve,
)
from ...editing.edits import (
    with_compared_formula,
    with_given_season,
    with_linear_shape,
    with_shape,
    with_straight_line,
)
from ...features.ranking import ranking_table
from ...models.analysis import Analysis, analyse
from ...models.data.base import FitData
from ...models.fit_set import FitSet
from ...question.expressions import parse_values
from ...report.figures import thumbnails
from ...report.sentences.data import inactive_sentences
from ...report.sentences.explanations import ranking_sentence
from ...spec.formula import CurveChoice, Formula
from ...spec.remedies import without_remedies
from ...spec.spec import Spec
from .. import show
from ..controls import action, control, fold, show_refusal
from ..state import Session

# The buttons in their usual order, with their labels.
_TITLES = {
    LINE: "Straight line",
    **{name: curve.title for name, curve in CURVES.items()},
    "parabola": "Parabola",
    "cubic": "Cubic",
    "log x": "Line in log x",
    "log y": "Line in log y",
    "log both": "Line in log y and log x",
}


def shape_name(fits: FitSet) -> str:
    """Return what the button calls the shape that is fitted, whoever chose it."""
    names = set()
    for analysis in fits.fits.values():
        formula = analysis.model.formula
        shape = _fitted_shape(formula)
        curve = analysis.model.curve
        other = "Trend and season" if analysis.model.encoding.seasons else "Your model"
        names.add(curve.title if curve else _TITLES.get(shape, other))
    return names.pop() if len(names) == 1 else "Differs by group"


def _fitted_shape(formula: Formula) -> str:
    is_log = formula.response_form == "log"
    return shape_of(formula, replace(formula, response_form="linear") if is_log else formula)


def shape_control(session: Session) -> None:
    # A new key closes the box once a shape is chosen.
    key = f"shapes_{st.session_state.get('shapes_chosen', 0)}"
    fold(f"Shape: {shape_name(session.fits())}", key, lambda: _shapes(session), st.popover)


def _shapes(session: Session) -> None:
    fitted = session.analysis().model.formula.curve
    chosen = session.spec.formula.curve or fitted

    def close() -> None:
        st.session_state.shapes_chosen = st.session_state.get("shapes_chosen", 0) + 1

    def press(name: str) -> None:
        if name == LINE:
            session.apply(with_straight_line(session.spec))
        elif name in (*POLYNOMIALS, *LOGS):
            session.apply(with_linear_shape(session.spec, name))
        elif name in CURVES:
            session.apply(with_shape(session.spec, name))
        else:
            session.apply(with_compared_formula(session.spec, name))
        close()

    def choose(shape: str) -> None:
        session.apply(with_shape(session.spec, shape))
        close()

    _ranked_buttons(session, press)
    typed = chosen.shape if chosen and chosen.shape not in CURVES else ""
    example = "a*exp(-x/tau) + c"
    control(st.text_input, "Or type a formula", typed, choose, "formula", placeholder=example)
    control(
        st.text_input,
        "Compare with other formulas",
        "; ".join(session.spec.questions.compared),
        lambda text: session.change(
            questions={
                "compared": tuple(
                    listed_name(each.strip()) for each in text.split(";") if each.strip()
                )
            }
        ),
        "compared",
        placeholder="They join the ranking. Put semicolons between them.",
    )
    if session.analysis().model.only_predictor and not session.spec.formula.by_hand.curve:
        given = [name for term in session.spec.formula.by_hand.terms for name in term.seasons]
        control(
            st.text_input,
            "Fit a cycle with this period",
            given[0] if given else "",
            lambda text: session.apply(with_given_season(session.table, session.spec, text)),
            "season",
            placeholder="A number in the unit of x, or for dates year, week or day",
        )
    if chosen and fitted:
        _curve_options(session, chosen)
    elif session.spec.questions.derived:
        _derived_control(session, "ratio = intercept/slope")
    show.notices("quiet", inactive_sentences(session.fits()))


def _ranking_of_the_buttons(analysis: Analysis) -> RankedShapes | None:
    """Return the ranking in the response's own units, where "Line in log y" is one shape."""
    formula = analysis.spec.formula.by_hand
    if formula.response_form != "log" or formula.curve or analysis.model.only_predictor is None:
        return ranked_shapes(analysis)
    line = with_straight_line(without_remedies(analysis.spec))
    return _ranking_for(analysis.data, replace(line, sigma=None, injection=line.injection.undone))


@stage()
def _ranking_for(data: FitData, spec: Spec) -> RankedShapes | None:
    return ranked_shapes(analyse(data.model.source, spec))


def _about_the_pictures(session: Session, ranking: Ranking) -> str:
    sentences = [ranking_sentence(ranking)]
    if session.fits().by is not None:
        sentences.append(f"That is for all groups together; the pictures show “{session.level()}”.")
    if experiment(session.analysis().model).is_log:
        sentences.append("The pictures have a log axis.")
    return " ".join(sentences)


def _ranked_buttons(session: Session, press: Callable[[str], None]) -> None:
    """Draw a button for each shape, the best first, with its fit to the chosen group's points."""
    fits, analysis = session.fits(), session.analysis()
    found = _ranking_of_the_buttons(analysis)
    ranking, contest = None, None
    if found:
        found = with_every_curve(found, analysis)
        contest = found.contest
        ranking = found.ranking if fits.by is None else ranking_of_groups(fits, every_curve=True)
    ranked = [each.name for each in ranking.in_order if each.name != YOURS] if ranking else []
    names = list(dict.fromkeys([*ranked, LINE, *curves_on_offer(analysis)]))
    keys = {
        name: f"shape_{name.replace(' ', '_')}" if name in _TITLES else f"shape_own_{i}"
        for i, name in enumerate(names)
    }
    rules = []
    for name, key in keys.items():
        picture = thumbnails.typical(name)
        if contest and name in contest.candidates:
            picture = thumbnails.through_the_points(
                contest, name, experiment(analysis.model).is_log
            )
        address = f"data:image/svg+xml,{quote(picture)}"
        rules.append(f'.st-key-{key} button::before {{ mask-image: url("{address}"); }}')
        if ranking and name in ranked and ranking[name] in ranking.tied:
            mark = "best" if name == ranking.shapes[0].name else "tied"
            # The sentence above the buttons says the same to a screen reader.
            rules.append(f'.st-key-{key} button::after {{ content: "{mark}" / ""; }}')
    st.html(f"<style>{''.join(rules)}</style>")
    if ranking:
        show.notice("quiet ranking", _about_the_pictures(session, ranking))
    show_refusal("shapes")
    current, own = (
        _fitted_shape(analysis.model.formula),
        [name for name in names if name not in _TITLES],
    )
    with st.container(key="shape_pictures", horizontal=True, gap="xsmall"):
        for name, key in keys.items():
            # A label is read as Markdown, so a formula goes by its number.
            label = _TITLES.get(name) or f"Formula {own.index(name) + 1}"
            kind: Any = "primary" if name == current else "secondary"
            st.button(label, key, on_click=action("shapes", press, name), type=kind)
    show.notices("quiet", [f"Formula {i}: {name}" for i, name in enumerate(own, start=1)])
    if ranking:
        with st.expander("The scores"):
            show.table(ranking_table(ranking))


def _curve_options(session: Session, chosen: CurveChoice) -> None:
    def change(**parts: Any) -> None:
        # A slow change may have ended since this was drawn.
        session.change(formula={"curve": replace(session.spec.formula.curve or chosen, **parts)})

    def values(label: str, part: str, placeholder: str) -> None:
        def write(text: str) -> None:
            change(**{part: parse_values(filter(str.strip, re.split(r";|,(?=\s*[^\W\d])", text)))})

        shown = "; ".join(f"{name} = {value:.15g}" for name, value in getattr(chosen, part))
        control(st.text_input, label, shown, write, f"curve_{part}", placeholder=placeholder)

    names = session.analysis().model.names
    with st.container(horizontal=True):
        values("Fix parameters", "fix", f"{names[0]} = 0")
        values("Starts (never needed)", "start", f"{names[-1]} = 1")
    _derived_control(session, f"ratio = {names[0]}/{names[-1]}")
    if session.spec.by or chosen.share:
        control(
            st.multiselect,
            "One value for all groups",
            list(chosen.share),
            lambda shared: change(share=tuple(shared)),
            f"share_{'_'.join(names)}",
            options=list(dict.fromkeys([*names, *chosen.share])),
        )


def _derived_control(session: Session, example: str) -> None:
    def derive(text: str) -> None:
        session.change(questions={"derived": tuple(filter(str.strip, text.split(";")))})

    lines = ";".join(session.spec.questions.derived)
    control(st.text_input, "Derive values", lines, derive, "derive", placeholder=example)
