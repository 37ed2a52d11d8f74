"""The linear fits of many problems, of which the short ones of one shape are solved together.

Each gets the fit that it gets alone, but for rounding.
"""

from collections.abc import Callable, Sequence
from typing import Any

from .design import Design
from .fits import as_l1_fit, fit_l1l2
from .losses import LOSSES, Loss, require_own_solver
from .solutions import L1Fit, L1L2Fit
from .solvers.l1.batch import is_short, solve_l1_many
from .solvers.l1l2_batch import certified_l1l2_fits
from .solvers.mm.solve import solve_mm_many
from .stacks import in_batches
from .validation import Floats


def fit_many(
    loss: Loss, designs: Sequence[Design], ys: Sequence[Floats], sigmas: Sequence[float | None]
) -> list[Any]:
    """Return the fit of each y on its design. A loss that has no threshold ignores `sigmas`."""
    require_own_solver(loss)

    def solve(some: list[Design], own_ys: list[Floats], own_sigmas: list[Any]) -> Sequence[Any]:
        together = _TOGETHER.get(loss)
        if together and len(some) > 1 and is_short(some[0].n, some[0].p):
            return together(some, list(map(Design.paired, some, own_ys)), own_sigmas)
        return list(map(loss.solve, some, own_ys, own_sigmas))

    return in_batches(solve, [design.X.shape for design in designs], designs, ys, sigmas)


def _l1_fits(designs: list[Design], ys: list[Floats], _: list[Any]) -> list[L1Fit]:
    return list(map(as_l1_fit, designs, ys, solve_l1_many(designs, ys)))


def _l1l2_fits(designs: list[Design], ys: list[Floats], sigmas: list[Any]) -> list[L1L2Fit]:
    found = {} if None in sigmas else certified_l1l2_fits(designs, ys, sigmas)
    return [found.get(at) or fit_l1l2(designs[at], ys[at], sigmas[at]) for at in range(len(ys))]


_TOGETHER: dict[Loss, Callable[..., Sequence[Any]]] = {
    LOSSES["l1"]: _l1_fits,
    LOSSES["l1l2"]: _l1l2_fits,
    LOSSES["mm"]: lambda designs, ys, _: solve_mm_many(designs, ys),
}
