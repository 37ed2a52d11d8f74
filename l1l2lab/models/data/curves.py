"""The samples of curves: one alone, or a group's part of a fit with shared parameters."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from l1l2core.censored import Completed, completed
from l1l2core.curves.errors import CurveUncertainty, tangent
from l1l2core.curves.fit import searching
from l1l2core.curves.response import Response
from l1l2core.curves.search import CurveSearch
from l1l2core.curves.shared import joint_curve, joint_search
from l1l2core.curves.trees.formula import Tree, substituted
from l1l2core.design import Design
from l1l2core.inference.errors import Uncertainty
from l1l2core.inference.outliers import OutlierTest
from l1l2core.lazy import lazy
from l1l2core.linalg import norm
from l1l2core.losses import LOSSES, Loss
from l1l2core.noise.scale import PAPER_MULTIPLE
from l1l2core.selection.spread import Growing
from l1l2core.solutions import AnyFit, CurveFit, MMFit
from l1l2core.solvers.mm.bisquare import M_REACH
from l1l2core.validation import Floats, Indices, InputError, Mask

from ...common.stages import Memo
from .base import FitData
from .batches import own_responses, whole_fits, whole_outliers, whole_spreads, whole_uncertainties


class CurveData(FitData):
    """The sample of a curve. `search` holds all the rows that are fitted together.

    With shared parameters, `rows` and `places` pick this group's rows and parameters from it.
    """

    rows: slice = slice(None)
    places: Indices | slice = slice(None)

    @lazy
    def search(self) -> CurveSearch:
        return self._search_of(self.y)

    def _search_of(self, y: Floats) -> CurveSearch:
        model, choice = self.model, self.model.formula.curve
        assert model.curve and choice
        return searching(
            model.curve, model.X, y, model.precision, dict(choice.fix), dict(choice.start)
        )

    def _completed(self) -> Completed | None:
        if (choice := self.model.formula.curve) and choice.share:
            return None  # `sharing` completes all groups at once.
        search = self._search_of(self.recorded)
        return self._completed_from(search.solve(LOSSES["l1"]).coef, search.free)

    def _clean_fit(self) -> Floats | None:
        try:
            search = self._search_of(self.model.y + self.z) if self.e.any() else self.search
            fit = search.solve(LOSSES["lse"])
        except InputError:
            return None
        return fit.coef if fit.converged else None

    @lazy
    def joint(self) -> Memo:
        """What is worked out from all rows of the search."""
        return Memo()

    def whole_fit(self, loss: Loss, sigma: float | None = None) -> CurveFit:
        return whole_fits([self], loss, [sigma])[0]

    def solve(self, loss: Loss, sigma: float | None = None) -> Any:
        return self.whole_fit(loss, sigma)

    @property
    def p(self) -> int:
        return int(np.count_nonzero(self.search.free[self.places]))

    @lazy
    def noise(self) -> float:
        if self.completion:
            return self.completion.noise
        return self.search.automatic_sigma / PAPER_MULTIPLE

    @lazy
    def step(self) -> float:
        return self.search.step(self.y, self.l1.residual / self.model.root_weights)

    @lazy
    def response(self) -> Response | None:
        """Whether the curve beats a flat line. None if these rows alone cannot be fitted."""
        if np.ptp(self.y) == 0:
            return Response(1.0, float(self.y[0]))
        search = self._own_search()
        if search is None:
            return None
        return own_responses([self], [search])[0]

    def _own_search(self) -> CurveSearch | None:
        return self.search

    def without_meaning(self, found: Uncertainty) -> Uncertainty:
        assert isinstance(found, CurveUncertainty)
        meaningless = self._meaningless()
        return replace(
            found,
            meaningless=tuple(np.array(found.names)[self.places][meaningless].tolist()),
            standard_error=np.where(meaningless, np.inf, found.standard_error),
            p_value=np.where(meaningless, np.nan, found.p_value),
        )

    def _meaningless(self) -> Mask:
        """Return which parameters a flat response leaves without meaning."""
        curve = self.model.curve
        choice = self.model.formula.curve
        free = self.search.free[self.places]
        assert curve and choice
        # A typed formula that is linear in its parameters keeps the intervals of a linear model.
        if not curve.layout and not np.delete(free, curve.linear).any():
            return np.zeros(len(free), dtype=bool)
        return free & ~np.isin(curve.names, choice.share if self.rows != slice(None) else ())

    @lazy
    def mm(self) -> MMFit:
        return self.solve(LOSSES["mm"])

    def tangent(self, fit: AnyFit) -> tuple[Design, Floats]:
        def compute() -> tuple[Design, Floats]:
            J = self.model.shape.jacobian(self.model.X, fit.coef) * self.model.precision[:, None]
            return tangent(J, self.search.free[self.places])

        # Several checks ask for that of MM.
        return self.memo.get("tangent", None, compute) if fit is self.mm else compute()

    def errors(
        self,
        loss: Loss,
        fit: Any,
        kind: str,
        kept: Mask | slice = slice(None),
        design: Design | None = None,
    ) -> Uncertainty:
        return self._own_part(whole_uncertainties([self], loss, [fit.sigma], [kind])[0])

    def _own_part(self, found: CurveUncertainty) -> CurveUncertainty:
        """Return the uncertainty of this group's parameters."""
        at = self.places
        if isinstance(at, slice):
            return found
        return replace(
            found,
            standard_error=found.standard_error[at],
            p_value=found.p_value[at],
            root=found.root[at],
            shown=at,
        )

    def test_outliers(self, fdr: float) -> OutlierTest:
        test = whole_outliers([self], fdr)[0]
        return OutlierTest(
            test.flagged[self.rows], test.t[self.rows], test.df[self.rows], test.noise
        )

    def growing_spread(self) -> Growing | None:
        """Return the likeliest spread of all rows that are fitted together, in this one's terms."""
        if (found := whole_spreads([self])[0]) is None:
            return None
        own = tuple(np.array(found.spread.direction)[self.places].tolist())
        return found._replace(spread=replace(found.spread, direction=own))

    def renamed(self, tree: Tree) -> Tree:
        """Return an expression with this group's parameters in the names that the search uses."""
        names = np.array(self.search.curve.names)[self.places].tolist()
        return substituted(
            tree, {("par", a): ("par", b) for a, b in zip(self.model.names, names, strict=True)}
        )


class SharedData(CurveData):
    all_clusters: Floats | None = None

    @property
    def p(self) -> int:
        """The count of fitted parameters. Shared ones count only as far as the rows allow."""
        return min(super().p, len(self.y) - 1)

    def _clean_fit(self) -> Floats | None:
        return None  # It would need the clean rows of every group.

    def _own_search(self) -> CurveSearch | None:
        model = self.model
        assert model.curve
        try:
            return CurveSearch(model.curve, model.X, self.y, model.precision, model.fixed)
        except InputError:
            return None

    def solve(self, loss: Loss, sigma: float | None = None) -> Any:
        whole = self.whole_fit(loss, sigma)
        parts = {
            name: values[self.rows]
            for name in ("residual", "fitted", "b", "s", "weights")
            if (values := getattr(whole, name)) is not None
        }
        objective = loss.objective(
            parts["residual"], whole.sigma or (whole.scale and M_REACH * whole.scale)
        )
        return replace(
            whole,
            shape=self.model.shape,
            names=tuple(self.model.names),
            coef=whole.coef[self.places],
            objective=objective,
            **parts,
        )

    def clusters(self, kept: Mask | slice = slice(None)) -> Floats | None:
        return self.all_clusters


def sharing(datasets: list[FitData]) -> list[SharedData]:
    """Return the groups' samples as parts of one fit, with one level of noise."""
    curve, choice = datasets[0].model.curve, datasets[0].model.formula.curve
    assert curve and choice
    roots = np.concatenate([each.model.precision * each.model.precision_unit for each in datasets])
    unit = norm(roots) / len(roots) ** 0.5 if np.ptp(roots) else float(roots[0])
    parts = [
        SharedData(each.model.in_precision_unit(unit), each.injection, each.drawn)
        for each in datasets
    ]
    counts, joint = [len(each.y) for each in parts], joint_curve(curve, len(parts), choice.share)
    X = np.column_stack(
        [
            np.concatenate([each.model.X for each in parts]),
            np.arange(len(parts)).repeat(counts),
        ]
    )
    y, memo = np.concatenate([each.y for each in parts]), Memo()
    search_of = partial(
        joint_search, joint, X, root=roots / unit, fix=dict(choice.fix), start=dict(choice.start)
    )
    search, completion = search_of(y=y), None
    if any(each.model.is_censored for each in parts):
        sides = np.concatenate([each.model.fitted_sides for each in parts])
        start, noise = search.solve(LOSSES["l1"]).coef, parts[0].known_noise()
        completion = completed(joint, X, y, sides, roots / unit, start, search.free, noise)
        search = search_of(y=completion.y)
    clusters = [codes for each in datasets if (codes := each.clusters()) is not None]
    for g, (part, end) in enumerate(zip(parts, np.cumsum(counts).tolist(), strict=True)):
        vars(part).update(search=search, joint=memo, completion=completion)
        part.take(search.y[end - counts[g] : end])
        part.rows, part.places = slice(end - counts[g], end), joint.places[g]
        part.all_clusters = np.concatenate(clusters) if clusters else None
    return parts
