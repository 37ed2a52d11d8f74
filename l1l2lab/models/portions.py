"""A portion of the groups, with all that their fits need, so that a worker can make them."""

from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

from l1l2core import InputError
from l1l2core.checkpoints import Watcher, current_watcher, watched_by
from l1l2core.curves.catalogue import CURVES
from l1l2core.losses import LOSSES
from l1l2core.reuse import reusing
from l1l2core.stacks import alike
from l1l2core.validation import Indices

from ..common.parcels import packed, unpacked
from ..common.phrases import plural
from ..common.progress import counted, report
from ..common.workers import on_workers, workers
from ..reading.table import Table
from ..spec.spec import Spec
from .analysis import Analysis
from .data.base import FitData, InjectedValues
from .data.choice import data_for
from .data.together import find_intervals_together, fit_together
from .model import Model, curve_of
from .selected import ModelInputs, Part

# Each level has its analysis, or the reason why it could not be fitted.
Groups = dict[str, Analysis | str]
# More work that a worker does on its analyses, which they then keep.
Finish = Callable[[list[Analysis]], object]

_FITTING, _TESTING = "Fitting the groups", "Testing the groups"
# Each portion takes the whole table to its worker, which beyond this costs more than it saves.
_MOST_SENT_CELLS = 2_000_000
# A row with errors in x takes about this many times as long as another.
_COST_OF_X_ERRORS = 16


@dataclass(frozen=True, eq=False)
class Portion:
    """The groups that have `specs`, at their `positions` in the `edited` table.

    `drawn` is the injection of the table's `usable` rows, and `known` holds data to reuse.
    """

    source: Table
    edited: Table
    medium: float | None
    usable: Indices
    drawn: InjectedValues
    is_screen: bool
    specs: Mapping[str, Spec]
    positions: Mapping[str, Indices]
    known: Mapping[str, FitData]

    def of(self, levels: Collection[str]) -> "Portion":
        return replace(
            self,
            specs={level: self.specs[level] for level in levels},
            positions={level: self.positions[level] for level in levels},
            known={level: self.known[level] for level in levels if level in self.known},
        )

    def datasets(self, reasons: dict[str, str]) -> dict[str, FitData]:
        """Return each group's data, or note in `reasons` why it has none."""
        found = {}
        for level in counted(self.specs, "Reading the groups"):
            with _noted(reasons, level):
                data = self.known.get(level) or self._data_of(level)
                _require_rows_for_its_own(data.model)
                found[level] = data
        return found

    def _data_of(self, level: str) -> FitData:
        spec, part = self.specs[level], Part(self.edited, self.positions[level], self.medium)
        model = Model(ModelInputs.of(self.source, spec), part)
        if not spec.injection.active:
            return data_for(model, spec.injection)
        at = self.usable.searchsorted(model.usable).clip(max=len(self.usable) - 1)
        return data_for(model, spec.injection, (self.drawn[0][at], self.drawn[1][at]))

    def analysed(self, datasets: Mapping[str, FitData], is_joint: bool = False) -> Groups:
        """Return each group as its own test judges it. In a joint fit, no group fails alone."""
        analyses = {level: Analysis(data, self.specs[level]) for level, data in datasets.items()}
        fit_together(analyses.values())
        reasons: dict[str, str] = {}
        for level, each in counted(analyses.items(), _TESTING):
            with _noted(reasons, level, is_common=is_joint):
                _ = each.l1l2 if self.is_screen else each.with_all_fits()
                _ = each.own_response_p
        fitted = [each for level, each in analyses.items() if level not in reasons]
        find_intervals_together(fitted, with_spreads=self.is_screen)
        return {**analyses, **reasons}

    @reusing()
    def fitted(self) -> Groups:
        reasons: dict[str, str] = {}
        return {**self.analysed(self.datasets(reasons)), **reasons}

    def held(self) -> list[object]:
        """Return what the analyses refer to, and each process has its own of."""
        found: list[object] = [self.source, self.edited, *self.edited.columns]
        for formula in dict.fromkeys(spec.formula for spec in self.specs.values()):
            with suppress(InputError):
                found += filter(None, [curve_of(formula)])
        return [*found, *CURVES.values(), *LOSSES.values()]


def fit_in_portions(whole: Portion, finish: Finish | None) -> Groups:
    """Fit the groups, on workers if there are any. The portions, and so the fits, are the same."""
    portions = _split(whole)
    if len(portions) == 1:
        return portions[0].fitted()
    cells = len(whole.edited.rows) * len(whole.edited.columns)
    can_be_sent = cells <= _MOST_SENT_CELLS and not whole.known
    fitted = _on_workers(portions, finish) if can_be_sent and workers() else _here(portions)
    groups: Groups = {}
    report(_FITTING, 0, len(whole.specs))
    with closing(fitted):
        for some in fitted:
            groups |= some
            report(_FITTING, len(groups), len(whole.specs))
    return groups


def _split(whole: Portion) -> list[Portion]:
    """Return portions of about one batch each. Groups of one size stay together, as batches do."""
    if not (whole.is_screen and whole.specs):
        return [whole]
    levels = sorted(whole.specs, key=lambda level: len(whole.positions[level]))
    cost = _COST_OF_X_ERRORS if whole.specs[levels[0]].formula.has_x_errors else 1
    rows = [cost * len(whole.positions[level]) for level in levels]
    return [whole.of([levels[at] for at in places]) for places in alike([None] * len(rows), rows)]


def _here(portions: list[Portion]) -> Generator[Groups, None, None]:
    done, total = 0, sum(len(each.specs) for each in portions)
    for portion in portions:
        with watched_by(_OfAPortion(current_watcher(), done, total)):
            groups = portion.fitted()
        done += len(groups)
        yield groups


@dataclass
class _OfAPortion(Watcher):
    """This tells the `outer` watcher how far all portions are, once so many groups are `done`."""

    outer: Watcher
    done: int
    total: int

    def checkpoint(self) -> None:
        self.outer.checkpoint()

    def admit(self, size: int) -> None:
        self.outer.admit(size)

    def note_count(self, what: str, done: int, total: int) -> None:
        if what == _TESTING:  # Groups that form no batch take their time here.
            self.outer.note_count(_FITTING, self.done + min(done, total - 1), self.total)


def _on_workers(portions: list[Portion], finish: Finish | None) -> Generator[Groups, None, None]:
    # A copy of a table has none of the results that are cached on it.
    bare = {table: replace(table) for table in (portions[0].source, portions[0].edited)}
    sent = [replace(each, source=bare[each.source], edited=bare[each.edited]) for each in portions]
    with closing(on_workers(partial(_work, finish=finish), sent)) as parcels:
        for portion, parcel in zip(portions, parcels, strict=True):
            yield unpacked(parcel, portion.held())


def _work(portion: Portion, finish: Finish | None) -> bytes:
    groups = portion.fitted()
    if finish:
        finish([each for each in groups.values() if isinstance(each, Analysis)])
    return packed(groups, portion.held())


@contextmanager
def _noted(reasons: dict[str, str], level: str, is_common: bool = False) -> Iterator[None]:
    """Keep the reason why a group fails, so that the others go on, unless it `is_common` to all."""
    try:
        yield
    except InputError as error:
        if is_common:
            raise
        reasons[level] = str(error)


def _require_rows_for_its_own(model: Model) -> None:
    if not (model.formula.curve and model.formula.curve.share):
        return
    own = set(model.names) - {*model.fixed, *model.formula.curve.share}
    if len(model.y) <= len(own):
        raise InputError(
            f"It has {plural(len(model.y), 'row')} for {plural(len(own), 'parameter')} of its own. "
            "Measure more, or share more parameters."
        )
