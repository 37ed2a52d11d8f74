"""The data of a curve: alone, or a group's part of a fit with shared parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from l1l2core.censored import Completed, completed
from l1l2core.curves.errors import CurveUncertainty, ErrorRule, tangents
from l1l2core.curves.fit import searching
from l1l2core.curves.response import Response, responses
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
from l1l2core.stacks import stack
from l1l2core.validation import Floats, Indices, InputError, Mask

from ...common.stages import batch_stage
from . import batches
from .base import FitData
from .batches import CurveProblem

# The test against a flat line leaves out the rows flagged at this rate, whatever the user's is.
RESPONSE_FDR = 0.01


class CurveData(FitData):
    """The `problem` holds all the rows that are fitted together.

    With shared parameters, `rows` and `places` pick this group's rows and parameters from it.
    """

    @property
    def rows(self) -> slice:
        return slice(None)

    @property
    def places(self) -> Indices | slice:
        return slice(None)

    @lazy
    def problem(self) -> CurveProblem:
        model, noise = self.model, self.known_noise()
        rule = ErrorRule(
            "classical", self.clusters(), self.spread_parameters, noise, self.censoring
        )
        return CurveProblem(self._search_of(self.y), model.root_weights, model.weighted, rule)

    @property
    def search(self) -> CurveSearch:
        return self.problem.search

    def _search_of(self, y: Floats) -> CurveSearch:
        model, choice = self.model, self.model.formula.curve
        assert model.curve and choice
        return searching(model.curve, model.X, y, model.precision, model.fixed, dict(choice.start))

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

    def whole_fit(self, loss: Loss, sigma: float | None = None) -> CurveFit:
        return batches.fits_at([self.problem], [sigma], loss=loss)[0]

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
        if self.l1 is self.whole_fit(LOSSES["l1"]):
            return self.problem.step
        return self.search.step(self.y, self.l1.residual / self.model.root_weights)

    @lazy
    def response(self) -> Response | None:
        """Whether the curve beats a flat line. None if these rows alone cannot be fitted."""
        if np.ptp(self.y) == 0:
            return Response(1.0, float(self.y[0]))
        search = self._own_search()
        return None if search is None else response_tests([self], [search])[0]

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
        return curve_tangents([self], [fit], of_mm=fit is self.mm)[0]

    def errors(self, loss: Loss, fit: Any, kind: str) -> Uncertainty:
        (found,) = batches.uncertainties([self.problem], [(fit.sigma, kind)], loss=loss)
        return self._own_part(found)

    def _own_part(self, found: CurveUncertainty) -> CurveUncertainty:
        """Return the uncertainty of this group's parameters."""
        at = self.places
        if isinstance(at, slice):
            return found
        return replace(
            found,
            standard_error=found.standard_error[at],
            p_value=found.p_value[at],
            cov_factor=found.cov_factor[at],
            shown=at,
        )

    def test_outliers(self, fdr: float) -> OutlierTest:
        test = batches.outlier_tests([self.problem], fdr=fdr)[0]
        if self.rows == slice(None):
            return test
        return OutlierTest(
            test.flagged[self.rows], test.t[self.rows], test.df[self.rows], test.noise
        )

    def growing_spread(self) -> Growing | None:
        """Return the likeliest spread of all rows that are fitted together, in this one's terms."""
        found = batches.spreads([self.problem])[0]
        if found is None or isinstance(self.places, slice):
            return found
        own = tuple(np.array(found.spread.direction)[self.places].tolist())
        return found._replace(spread=replace(found.spread, direction=own))

    def renamed(self, tree: Tree) -> Tree:
        """Return an expression with this group's parameters in the names that the search uses."""
        names = np.array(self.search.curve.names)[self.places].tolist()
        return substituted(
            tree, {("par", a): ("par", b) for a, b in zip(self.model.names, names, strict=True)}
        )


@batch_stage
def curve_tangents(
    datasets: Sequence[CurveData], fits: Sequence[AnyFit], *, of_mm: bool
) -> list[tuple[Design, Floats]]:
    """Return the tangent of each fit of a batch. `of_mm` only keeps two apart in the cache."""
    first, models = datasets[0], [each.model for each in datasets]
    assert first.model.curve
    coefs = np.array([fit.coef for fit in fits])
    J = first.model.curve.jacobians(stack([each.X for each in models]), coefs)
    J = J * stack([each.precision for each in models])[..., None]
    bases, to_coef = tangents(J, first.search.free[first.places])
    return list(zip(map(Design.orthonormal, bases), to_coef, strict=True))


@batch_stage
def response_tests(
    datasets: Sequence[CurveData], searches: Sequence[CurveSearch]
) -> list[Response]:
    """Return each curve's test against a flat line, in the search of its own rows."""
    coefs = np.array([each.mm.coef for each in datasets])
    flagged = np.array([each.test_outliers(RESPONSE_FDR).flagged for each in datasets])
    return responses(searches, coefs, flagged)


@dataclass(frozen=True, eq=False)
class SharedData(CurveData):
    """One group's part of a fit with shared parameters."""

    joint_problem: CurveProblem
    joint_completion: Completed | None
    own_rows: slice
    own_places: Indices

    @property
    def rows(self) -> slice:
        return self.own_rows

    @property
    def places(self) -> Indices:
        return self.own_places

    @lazy
    def problem(self) -> CurveProblem:
        return self.joint_problem

    @lazy
    def completion(self) -> Completed | None:
        return self.joint_completion

    @lazy
    def y(self) -> Floats:
        return self.search.y[self.rows]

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


def sharing(datasets: list[FitData]) -> list[SharedData]:
    """Return the groups' data as parts of one fit, with one level of noise."""
    first = datasets[0]
    curve, choice = first.model.curve, first.model.formula.curve
    assert curve and choice
    roots = np.concatenate([each.model.precision * each.model.precision_unit for each in datasets])
    unit = norm(roots) / len(roots) ** 0.5 if np.ptp(roots) else float(roots[0])
    models = [each.model.in_precision_unit(unit) for each in datasets]
    counts, joint = [len(each.y) for each in models], joint_curve(curve, len(models), choice.share)
    groups = np.arange(len(models)).repeat(counts)
    X = np.column_stack([np.concatenate([each.X for each in models]), groups])
    y, root = np.concatenate([each.recorded for each in datasets]), roots / unit
    search_of = partial(
        joint_search, joint, X, root=root, fix=models[0].fixed, start=dict(choice.start)
    )
    search, completion = search_of(y=y), None
    noise = models[0].bar if first.known_noise() else None
    if any(each.is_censored for each in models):
        sides = np.concatenate([each.fitted_sides for each in models])
        start = search.solve(LOSSES["l1"]).coef
        completion = completed(joint, X, y, sides, root, start, search.free, noise)
        search = search_of(y=completion.y)
    clusters = [codes for each in datasets if (codes := each.clusters()) is not None]
    rule = ErrorRule(
        clusters=np.concatenate(clusters) if clusters else None,
        spread_parameters=first.spread_parameters,
        known_noise=noise,
        censoring=completion.censoring if completion else None,
    )
    problem = CurveProblem(search, root, models[0].weighted, rule)
    rows = [slice(*ends) for ends in pairwise([0, *np.cumsum(counts).tolist()])]
    return [
        SharedData(
            models[g], each.injection, each.drawn, problem, completion, rows[g], joint.places[g]
        )
        for g, each in enumerate(datasets)
    ]
