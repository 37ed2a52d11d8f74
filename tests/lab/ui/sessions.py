"""A visitor who does things at random, for test_sessions.py and for benchmarks/sessions.py."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from l1l2core import InputError
from l1l2lab.diagnostics.diagnosis import diagnose
from l1l2lab.editing import edits
from l1l2lab.editing.auto import with_remedies
from l1l2lab.editing.resolve import control_choices
from l1l2lab.features.paper_table import paper_csv, paper_latex
from l1l2lab.features.screening.table import screen_header
from l1l2lab.features.screening.view import KINDS, ScreenView, listed_groups
from l1l2lab.pipeline import fit_set
from l1l2lab.question.defaults import term_for
from l1l2lab.question.expressions import correction
from l1l2lab.question.window import with_window
from l1l2lab.reading.plates.marking import from_phrase, marked
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.downloads.spreadsheets import coefficients_csv, groups_csv, unused_csv
from l1l2lab.report.renderers.html import html_report
from l1l2lab.report.renderers.json import json_fields
from l1l2lab.spec.formula import Agreement, Term
from l1l2lab.spec.jobs import JOBS
from l1l2lab.spec.remedies import as_asked, choices_in, declining, with_errors, without_remedies
from l1l2lab.spec.spec import Condition, Errors
from l1l2lab.storage.saved import load_analysis, save_analysis
from l1l2lab.teaching import datasets
from l1l2lab.ui.panels.screen.table import acted_on
from l1l2lab.ui.state import on_behalf_of
from tests.lab.courses.tables import cultures
from tests.lab.effects.tables import trial
from tests.lab.support import differences
from tests.lab.ui.pages import html_of, opened, session_with, tables_in
from tests.screens import as_file, dose_screen

# The file that a session starts on, and the groups and the shape that are chosen first.
STARTS = {
    "line": ("weak_slope.csv", None, ""),
    "curve": ("elisa.csv", None, "logistic"),
    "groups": ("empty_group_cells.csv", "Drug", ""),
    "plate": ("plate.csv", None, ""),
    "screen": ("screen.csv", "compound", ""),
    "treatments": ("trial.csv", None, ""),
    "cultures": ("cultures.csv", "series", ""),
}
TRIAL = trial(n=48).assign(Mouse=np.arange(48) % 4 + 1)[["Mouse", "diet", "sex", "age", "gain"]]
MADE_UP = {
    "screen.csv": as_file(dose_screen(9)),
    "trial.csv": as_file(TRIAL),
    "cultures.csv": as_file(cultures(np.arange(0, 16.0))),
}
SHAPES = ["", "logistic", "saturation", "decay", "a + b*x/(k + x)", "a*exp(", "a*log(x - 1e9)"]
MARKS = ["blank", "", "samples Q1", "standards from 500, halving", "standards 1", "7"]
ANY = st.integers(0, 10_000)


def pick(choices, at):
    choices = list(choices)
    return choices[at % len(choices)]


def read(content):
    assert b",nan" not in content and b",inf" not in content and b",-inf" not in content
    return pd.read_csv(io.BytesIO(content), keep_default_na=False, na_values=[""], dtype=TEXTS)


TEXTS = {"group": str, "Group": str}


def fits_in(fits):
    """The JSON of each fitted group."""
    found = json_fields(fits, [])
    groups = found.get("groups", {"": found})
    if fits.subjects:
        groups = {level: groups[t]["subjects"][s] for level, (t, s) in fits.subjects.items()}
    return {name: g for name, g in groups.items() if "error" not in g}


def assert_same_json(fits, expected):
    assert list(differences(json_fields(fits, []), expected)) == []


def assert_shows(table, own):
    """A table of all fits prints the JSON's coefficients, or a dash where they are left open."""
    _, *rows = table
    assert [row[0] for row in rows] == own["terms"]
    for column, name in enumerate(("l1l2", "l1", "lse"), start=1):
        for row, coef in zip(rows, own["coef"][name], strict=True):
            assert row[column] == "–" or np.isclose(float(row[column]), coef, 1e-5, 0)


class RandomUser(RuleBasedStateMachine):
    start = "line"
    counts = {"made": 0, "refused": 0}  # noqa: RUF012 (the benchmark reads them)

    def __init__(self):
        super().__init__()
        name, by, shape = STARTS[self.start]
        self.session = session_with(name, MADE_UP.get(name))
        self.session.change(by=by, time_limit=0.01)
        self.session.apply(edits.with_shape(self.session.spec, shape))
        if self.start == "treatments":
            terms = Term("diet", "category"), Term("age")
            self.session.change(formula={"terms": terms}, by=None)
        self.checked = None
        self.view = ScreenView()

    def attempt(self, work):
        """A change is made and can be undone, or it is refused and nothing has changed."""
        session = self.session
        step, steps, before = session.now, len(session.history), json_fields(session.fits(), [])
        try:
            work()
        except InputError:
            assert session.now is step and len(session.history) == steps
            self.counts["refused"] += 1
            return
        if session.now is step:
            return
        self.counts["made"] += 1
        session.undo()
        assert session.now is step and len(session.history) == steps
        assert_same_json(session.fits(), before)
        work()

    def change(self, **parts):
        self.attempt(lambda: self.session.change(**parts))

    def edit(self, settings_from):
        self.attempt(lambda: self.session.apply(settings_from(self.session.fits())))

    @rule(shape=st.sampled_from(SHAPES))
    def choose_a_shape(self, shape):
        self.edit(lambda fits: edits.with_shape(fits.spec, shape))

    @precondition(lambda self: self.session.spec.formula.curve)
    @rule(at=ANY, part=st.sampled_from(["fix", "share"]))
    def fix_or_share(self, at, part):
        analysis = self.session.analysis()
        name, value = pick(zip(analysis.model.names, analysis.l1l2.coef, strict=True), at)
        item = name if part == "share" else (name, float(f"{value:.2g}"))
        self.change(formula={"curve": replace(self.session.spec.formula.curve, **{part: (item,)})})

    @rule(window=st.sampled_from(["2:", ":8", "1:20", ":", "9:1"]))
    def set_a_window(self, window):
        self.edit(lambda fits: with_window(fits.own_table, fits.spec, window))

    @rule(period=st.sampled_from(["3", "year", "-1", ""]))
    def give_a_season(self, period):
        session = self.session
        self.edit(lambda _: edits.with_given_season(session.table, session.spec, period))

    @rule(at=ANY)
    def derive_predict_or_read_off(self, at):
        twice = f"twice = 2*{self.session.analysis().model.names[-1]}"
        questions = [("derived", twice), ("cases", "5"), ("cases", "0"), ("unknowns", "0.9; 1")]
        questions.append(("compared", "a + b*sqrt(x)"))
        part, line = pick([*questions, ("derived", "z = nothing"), ("cases", "a; b; c")], at)
        self.change(questions={part: (line,)})

    @rule(how=st.sampled_from(["all", "first", "none"]))
    def remedy(self, how):
        offers = diagnose(self.session.analysis()).remedies
        if how == "none":
            self.edit(lambda fits: without_remedies(fits.spec))
        elif how == "first" and offers and self.session.fits().by is None:
            self.edit(lambda fits: offers[0](fits.spec))
        else:
            self.edit(lambda fits: with_remedies(fits).spec)

    @rule(at=ANY, how=st.sampled_from(["decline", "switch", "job"]))
    def take_over(self, at, how):
        spec, table = self.session.spec, self.session.table
        if how == "decline" and choices_in(spec):
            self.edit(lambda _: declining(spec, pick(choices_in(spec), at)))
        elif how == "job":
            self.edit(lambda _: edits.with_job(table, spec, pick(JOBS, at)))
        else:
            self.edit(lambda _: replace(as_asked(spec), auto=not spec.auto, declined=()))

    @rule(at=ANY, flagged=st.booleans())
    def click_a_row(self, at, flagged):
        rows = self.session.analysis().flagged_rows if flagged else []
        row = int(pick(rows if len(rows) else self.session.table.rows, at))
        self.edit(lambda fits: edits.with_row_toggled(fits, row))

    @rule(at=ANY, column=ANY, text=st.sampled_from(["", "0", "3.5", "-2", "word"]))
    def correct_a_cell(self, at, column, text):
        table = self.session.table
        cell = int(pick(table.rows, at)), pick(table.names()[-3:], column), text
        self.edit(lambda fits: edits.with_correction(fits, correction(table, *cell)))

    @precondition(lambda self: self.session.table.plate)
    @rule(column=st.integers(0, 5), rows=st.integers(1, 8), text=st.sampled_from(MARKS))
    def mark_wells(self, column, rows, text):
        wells = [(row, column) for row in range(rows)]
        self.edit(
            lambda fits: edits.with_marks(
                fits, marked(edits.layout_of(fits), wells, from_phrase(text))
            )
        )

    @rule(how=st.sampled_from(["add", "fit", "remove"]))
    def compute_a_column(self, how):
        if how == "fit":
            self.change(formula={"response": "share"})
            return
        y = self.session.now.table.columns[-1].name
        self.change(columns=(f'share = "{y}" / max("{y}")',) if how == "add" else ())

    @rule(count=st.sampled_from([0, 2, 500]), noise=st.sampled_from([0.0, 0.05]))
    def inject(self, count, noise):
        self.change(injection={"count": count, "noise": noise})

    @rule(at=ANY)
    def group_or_filter(self, at):
        table = self.session.table
        texts = [name for name in table.names("text") if len(table[name].levels) <= 8]
        x = table.names("number")[0]
        changes = [{"by": name} for name in (None, *texts)]
        changes += [{"selection": {"where": w}} for w in ((), (Condition(x, ">", "1"),))]
        self.change(**pick(changes, at))

    @precondition(lambda self: self.session.fits().by)
    @rule(at=ANY, is_control=st.booleans())
    def refine_the_groups(self, at, is_control):
        fits = self.session.fits()
        if is_control:
            self.change(questions={"against": pick(fits.groups, at)})
        else:
            columns = [fits.applied.by_columns[0], pick(self.session.now.table.names(), at)]
            self.edit(lambda fits: fits.spec.grouped_by(columns))

    @rule(at=ANY)
    def name_the_subjects(self, at):
        table = self.session.table
        few = [name for name in table.names() if len(np.unique(table[name].values)) <= 6]
        self.edit(lambda fits: edits.with_subject(table, fits.spec, pick([None, *few], at)))

    @rule(at=ANY, interacts=st.booleans())
    def add_a_predictor(self, at, interacts):
        table, formula = self.session.table, self.session.spec.formula.by_hand
        used = [term.column for term in formula.terms]
        free = [name for name in table.names() if name not in (*used, formula.response)]
        if free and used and len(np.unique(table[name := pick(free, at)].values)) <= 50:
            terms = (*formula.terms, term_for(table, name))
            self.change(formula={"terms": terms, "interactions": ((used[0], name),) * interacts})

    @precondition(lambda self: self.session.analysis().model.has_levels)
    @rule(at=ANY)
    def choose_a_control_level(self, at):
        fits = self.session.fits()
        choices = control_choices(fits.rows.edited, fits.applied).values()
        self.change(questions={"against": pick([None, *(e for own in choices for e in own)], at)})

    @rule(at=ANY)
    def change_the_model(self, at):
        formula, numbers = self.session.spec.formula, self.session.table.names("number")
        x = formula.terms[0].column if formula.terms else numbers[0]
        changes = [
            {"response_form": "log"},
            {"response_form": "linear"},
            {"response": pick(numbers, at // 16)},
            {"terms": (Term(x, degree=2),)},
            {"terms": (Term(x),)},
            {"weights": x, "weight_power": -1},
            {"intercept": not formula.intercept},
            {"subtract_blank": not formula.subtract_blank},
        ]
        self.change(formula=pick(changes, at))

    @rule(at=ANY)
    def give_error_bars(self, at):
        size = float(np.ptp(self.session.analysis().data.y)) / 20 or 1.0
        column = pick(self.session.table.names("number"), at // 8)
        choices = [{"y": size}, {"y": size, "x": 0.1}, {"y": column}, {"y": None}, {"x": 0.0}]
        given = pick([*choices, {"y": size, "trusted": True}, {"y": column, "x": column}], at)
        self.edit(lambda fits: edits.with_bars(fits.spec, **given))

    @rule(how=st.sampled_from([Agreement(), Agreement(2.0, True), None]))
    def compare_two_methods(self, how):
        self.change(formula={"agreement": how}, questions={"bias_at": (3.0,)})

    @rule(alpha=st.sampled_from([0.01, 0.05, None]))
    def ask_for_limits(self, alpha):
        self.change(questions={"limits": alpha})

    @rule(at=ANY)
    def change_a_level(self, at):
        sigma = 2 * self.session.analysis().sigma
        changes = [{"sigma": sigma}, {"sigma": None}, {"guard": True}, {"level": 0.9}]
        changes += [{"without_flagged": True}, {"fdr": 0.1}, {"multiple": 1.345}]
        self.change(**pick(changes, at))

    @rule(kind=st.sampled_from(["classical", "sandwich", "serial", "levels"]))
    def choose_the_errors(self, kind):
        self.edit(lambda fits: with_errors(fits.spec, Errors(kind)))

    @rule(at=ANY)
    def look_at_a_group(self, at):
        self.session.group = pick(self.session.fits().fits, at)

    @precondition(lambda self: self.session.fits().is_screen)
    @rule(size=st.sampled_from([0.0, 10.0, 1e6]))
    def set_the_least_effect(self, size):
        self.change(least_effect=size)

    @precondition(lambda self: self.session.fits().is_screen)
    @rule(at=ANY, kind=st.sampled_from(["sort", "page", "filter", "open"]))
    def use_the_table(self, at, kind):
        act = {"kind": kind, "at": at, "column": at, "page": at % 3, "show": pick(KINDS, at)}
        act["search"] = pick(["", "drug 1", "effect < -10"], at // 4)
        act["colour"] = pick(screen_header(self.session.fits()), at)
        self.view = acted_on(self.session, self.view, act)
        listed = listed_groups(self.session.fits(), self.view)
        assert len(set(listed)) == len(listed) <= len(self.session.fits().groups)

    @precondition(lambda self: self.session.fits().is_screen)
    @rule(is_cancelled=st.booleans())
    def fit_in_the_background(self, is_cancelled):
        def work():
            with on_behalf_of("level"):
                self.session.change(level=0.8)
            if job := self.session.job:
                if is_cancelled:
                    self.session.cancel()
                self.session.finish(job)

        self.attempt(work)

    @rule()
    def look_at_the_counterexample_and_go_back(self):
        step = self.session.now
        self.session.load(*datasets.counterexample())
        self.session.undo()
        assert self.session.now is step

    @precondition(lambda self: len(self.session.history) > 1)
    @rule()
    def undo(self):
        self.session.undo()

    @invariant()
    def all_views_agree(self):
        if self.checked == (self.session.now, self.session.group, self.view):
            return
        self.checked = self.session.now, self.session.group, self.view
        fits = self.session.fits()
        found = fits_in(fits)
        # A screen shows the chosen group once that is opened.
        self.session.group, tag = self.session.level(), self.session.generation
        page = html_of(opened("Fit", self.session, screen_open=tag, screen_view=(tag, self.view)))
        assert "notice error" not in page
        assert_shows(tables_in(page, "coefficients")[0], found[self.session.level()])
        in_report = tables_in(
            html_report(fits, details=True).partition("</head>")[2], "coefficients"
        )
        for table, own in zip(in_report, found.values(), strict=True):
            assert_shows(table, own)
        whole = json_fields(fits, [])
        # A copy of the table holds no cached stage, so this fit is made from the spec alone.
        assert_same_json(fit_set(replace(fits.source), fits.spec), whole)
        reopened, notes = load_analysis(save_analysis(fits))
        assert_same_json(reopened, whole)
        assert notes == []
        self.assert_files_agree(fits, found)
        if fits.by is None and (means := whole.get("means")):
            in_the_table = read(paper_csv(fits)).query("Quantity.str.startswith('Mean')").Estimate
            in_the_json = [each["value"] for each in means if each["value"] is not None]
            assert all(np.isclose(in_the_json, value).any() for value in in_the_table.dropna())
        assert len(read(paper_csv(fits))) == paper_latex(fits).count("\\\\\n") - 1
        if fits.is_screen and (responds := read(groups_csv(fits)).responds.dropna()).size:
            assert f">{responds.sum()} of {len(fits.groups)} groups respond" in page

    def assert_files_agree(self, fits, found):
        rows, terms = read(rows_csv(fits)), read(coefficients_csv(fits))
        table = fits.table
        unused = read(unused_csv(fits)) if len(rows) < len(table.rows) else None
        listed = [] if unused is None else unused.Row[unused["Why it was dropped"].notna()]
        assert sorted([*rows.row, *listed]) == table.rows.tolist()
        assert (rows.b.abs() <= rows.sigma * (1 + 1e-9)).all()
        for level, own in found.items():
            mine = rows[rows.group == level] if level else rows
            assert len(mine) == own["n_used"] and np.allclose(mine.sigma, own["sigma"])
            flagged = set(own["flagged_rows"]) - set(own["rows_set_aside"])
            assert set(mine.row[mine.flag == 1]) == flagged
            lines = terms[terms.Group == level] if level else terms
            estimates = lines[lines.Fit.str.startswith("ℓ1□ℓ2")].set_index("Term").Estimate
            assert list(estimates.index[: len(own["terms"])]) == own["terms"]
            both = [estimates]
            if level:
                both.append(read(groups_csv(fits)).set_index("group").loc[level])
            for values in both:
                for term, coef in zip(own["terms"], own["coef"]["l1l2"], strict=True):
                    assert np.isnan(values[term]) or np.isclose(values[term], coef, 1e-12, 0)


def session_on(start):
    return type(f"{start.capitalize()}Session", (RandomUser,), {"start": start})
