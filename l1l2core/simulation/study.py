"""The experiment of the paper's section 6, in blocks that can run anywhere and in any order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np

from ..design import Design
from ..fits import ESTIMATORS, fit_all
from ..noise.scale import PAPER_MULTIPLE
from ..validation import InputError, as_between, as_count, as_size, require_choice
from .data import CONTAMINATIONS, PAPER_SIZES, draw_outliers, make_design, random_stream

REPS_A_BLOCK = 5
_IN_FLIGHT = 512


@dataclass(frozen=True)
class Study:
    """A Study holds the settings of a simulation. The defaults are the paper's design.

    Parameters
    ----------
    contaminations : tuple of "normal", "laplace", "adversarial"
    ks : tuple of int
        The numbers of outliers; by default every k from 1 to (n − p − 1) / 2.
    reps, seed, n, p : int
    sigma, size, adversarial_size : float
        The threshold, and the sizes that `contaminate` takes.

    Examples
    --------
    >>> Study(n=11, p=2).ks
    (1, 2, 3, 4)
    """

    contaminations: tuple[str, ...] = CONTAMINATIONS
    ks: tuple[int, ...] = ()
    reps: int = 1000
    seed: int = 0
    n: int = 512
    p: int = 128
    sigma: float = PAPER_MULTIPLE
    size: float = PAPER_SIZES["normal"]
    adversarial_size: float = PAPER_SIZES["adversarial"]

    def __post_init__(self) -> None:
        as_count(self.n, "n, which must exceed p,", as_count(self.p, "p", 1) + 1)
        as_count(self.reps, "reps", 1)
        as_count(self.seed, "seed")
        as_between(self.sigma, "sigma", 0)
        as_size(self.size, "The outlier size")
        as_size(self.adversarial_size, "The adversarial size")
        for kind in self.contaminations:
            require_choice(kind, "The contamination", CONTAMINATIONS)
        if not self.contaminations:
            raise InputError("Choose at least one contamination.")
        ks = self.ks if len(self.ks) else range(1, max((self.n - self.p - 1) // 2, 1) + 1)
        kinds = tuple(kind for kind in CONTAMINATIONS if kind in self.contaminations)
        object.__setattr__(self, "ks", tuple(sorted({as_count(k, "k", 0, self.n) for k in ks})))
        object.__setattr__(self, "contaminations", kinds)

    @property
    def block_count(self) -> int:
        return -(-self.reps // REPS_A_BLOCK) * len(self.contaminations) * len(self.ks)


@dataclass(frozen=True)
class Block:
    """A Block holds the results of a few repetitions, numbered from `first` on.

    `errors` has a list for each repetition that converged: its relative errors, in the order of
    `ESTIMATORS`.
    """

    contamination: str
    k: int
    first: int
    errors: list[list[float]]
    unconverged: int


@dataclass(frozen=True)
class StudyRow:
    """A StudyRow sums up one estimator, for one contamination and one k.

    `mean` is the mean of ‖fit − f_n‖₂ / ‖f_n‖₂, and `se` is its standard error. `reps` counts the
    runs that converged.
    """

    contamination: str
    k: int
    estimator: str
    mean: float
    se: float
    reps: int


def run_study(
    study: Study,
    *,
    executor: Executor | None = None,
    done: Iterable[Block] = (),
    on_block: Callable[[Block], None] | None = None,
) -> list[StudyRow]:
    """Run a study. The result depends on the study alone.

    Parameters
    ----------
    study : Study
    executor : concurrent.futures.Executor, optional
    done : iterable of Block
        Blocks of an earlier run, to resume from.
    on_block : callable, optional
        Sees each block as it ends.

    Returns
    -------
    list of StudyRow
        `contamination`, `k`, `estimator`, `mean`, `se` and `reps`.

    Examples
    --------
    >>> rows = run_study(Study(("adversarial",), (3,), reps=5, n=40, p=2))
    >>> max(rows, key=lambda row: row.mean).estimator
    'lse'
    """
    blocks = list(done)
    for block in remaining_blocks(study, blocks, executor):
        blocks.append(block)
        if on_block:
            on_block(block)
    return summarise(blocks)


def remaining_blocks(
    study: Study, done: Iterable[Block], executor: Executor | None = None
) -> Iterator[Block]:
    """Compute the missing blocks, sweeping every k before the next repetitions."""
    finished = {(block.contamination, block.k, block.first) for block in done}
    tasks = (
        (kind, k, first)
        for first in range(0, study.reps, REPS_A_BLOCK)
        for k in study.ks
        for kind in study.contaminations
        if (kind, k, first) not in finished
    )
    if executor is None:
        yield from (run_block(study, *task) for task in tasks)
        return
    running: set[Future[Block]] = set()
    try:
        while True:
            fresh = islice(tasks, _IN_FLIGHT - len(running))
            running |= {executor.submit(run_block, study, *task) for task in fresh}
            if not running:
                return
            ended, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in ended)
    finally:
        for future in running:
            future.cancel()


@lru_cache(maxsize=2)
def _design(n: int, p: int, seed: int) -> Design:
    return Design(make_design(n, p, seed=seed))


def run_block(study: Study, kind: str, k: int, first: int) -> Block:
    design = _design(study.n, study.p, study.seed)
    size = study.adversarial_size if kind == "adversarial" else study.size
    errors, unconverged = [], 0
    for rep in range(first, min(first + REPS_A_BLOCK, study.reps)):
        random = random_stream(study.seed, 3, CONTAMINATIONS.index(kind), k, rep)
        z = random.standard_normal(study.n)
        reference = design.coefficients(design.project(z))
        fits = fit_all(design, z + draw_outliers(design.X, k, kind, size, random), study.sigma)
        if all(fit.converged for fit in fits.values()):
            distances = [np.linalg.norm(fits[name].coef - reference) for name in ESTIMATORS]
            errors.append(np.divide(distances, np.linalg.norm(reference)).tolist())
        else:
            unconverged += 1
    return Block(kind, k, first, errors, unconverged)


def summarise(blocks: Iterable[Block]) -> list[StudyRow]:
    groups: dict[tuple[int, int], dict[int, list[list[float]]]] = defaultdict(dict)
    for block in blocks:
        groups[CONTAMINATIONS.index(block.contamination), block.k][block.first] = block.errors
    rows = []
    for (kind, k), parts in sorted(groups.items()):
        errors = np.array([rep for first in sorted(parts) for rep in parts[first]])
        for name, values in zip(ESTIMATORS, errors.T, strict=False):
            se = values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else np.nan
            rows.append(
                StudyRow(
                    CONTAMINATIONS[kind], k, name, float(values.mean()), float(se), len(values)
                )
            )
    return rows
