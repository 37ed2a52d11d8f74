"""A file as it was offered, and the analysis that it opens as."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from hashlib import sha256

from l1l2core import InputError
from l1l2core.lazy import lazy

from ..editing.changes import fitted
from ..editing.from_options import first_spec
from ..models.fit_set import FitSet
from ..pipeline import fit_set
from ..reading.limits import enforce, limit
from ..reading.options import ReadOptions
from ..reading.preview import Preview, form_of
from ..reading.reader import Reading, previews_of, read_table, with_grown_ranges
from ..reading.table import Table
from ..spec.spec import Spec
from .migrations import with_group_remedies
from .saved import is_saved_analysis, load_analysis

# The fits, their residuals and the checks cost as much as this many more columns.
_CELLS_A_ROW = 10


@dataclass(eq=False)
class Upload:
    """An upload is kept even when it is refused, so that its reading can be corrected."""

    name: str
    content: bytes
    options: ReadOptions = field(default_factory=ReadOptions)
    wanted: Spec | None = None  # to use in place of the defaults, if they suit the table
    identity: str = ""  # of the analysis that it continues, if it is no new one
    grows: bool = False  # whether its ranges are another file's, which may have been shorter
    is_read_again: bool = False  # if so, automatic choices are made anew for the new table
    is_plain: bool = False  # whether nothing is to be chosen for the user
    is_from_an_earlier_release: bool = False
    lacks_group_remedies: bool = False  # as in work that format 2 stored
    notes: list[str] = field(default_factory=list)  # on what is not as it was when it was stored
    reading: Reading | None = None
    refusal: str = ""

    @lazy
    def digest(self) -> str:
        return sha256(self.content).hexdigest()[:32]

    @lazy
    def previews(self) -> dict[str, Preview]:
        return self.reading.previews if self.reading else previews_of(self.content, self.options)

    @property
    def sheets(self) -> tuple[str, ...]:
        return self.reading.sheets if self.reading else tuple(filter(None, self.previews))

    @property
    def form(self) -> str:
        return form_of(self.previews)

    def open(self) -> tuple[FitSet, list[str]]:
        """Return the fits, and notes on their default formula."""
        fits, notes = self._fitted()
        try:
            _ = fits.first
        except InputError as error:  # The pages need a fit to show, and all rows as one have it.
            fits = fit_set(fits.source, replace(fits.spec, by=None), fits)
            notes.append(f"{error} So all rows are fitted as one.")
        # A search in the app is limited, whatever budget the file asks for.
        if fits.spec.time_limit > (most := limit("SEARCH_SECONDS")):
            fits = fit_set(fits.source, replace(fits.spec, time_limit=most), fits)
        return fits, notes

    def _fitted(self) -> tuple[FitSet, list[str]]:
        _require_room(self.content.count(b"\n"), 1)  # before the wait for reading it
        saved = None
        if is_saved_analysis(self.content):
            saved, notes = load_analysis(self.content)
            if not self.wanted:  # Kept work goes on from its file, whose notes were seen.
                self.notes = notes
        table = saved.source if saved else self._read().table
        _require_room(len(table.rows), len(table.names("number", "date")))
        # An earlier release fitted a map of wells itself, and did not pass on to the readings.
        found = self.reading.found.sheet if self.reading else None
        is_a_later_sheet = self.options.sheet is None and found in self.sheets[1:]
        if is_a_later_sheet and (fits := self._as_it_was_read()):
            return fits, []
        if self.wanted:
            with suppress(InputError):
                return self._as_wanted(table, saved), []
        if fits := saved or self._as_it_was_read():
            return fits, []
        spec, notes = first_spec(table, self.is_plain)
        if self.wanted:
            notes.insert(0, "The earlier model does not suit the table as it is now read.")
        return fitted(table, spec), notes

    def _as_wanted(self, table: Table, saved: FitSet | None = None) -> FitSet:
        assert self.wanted
        fits = (fitted if self.is_read_again else fit_set)(table, self.wanted, saved)
        return with_group_remedies(fits) if self.lacks_group_remedies else fits

    def _as_it_was_read(self) -> FitSet | None:
        """Return an earlier release's fit, if that was of the first sheet as a plain table."""
        if not (self.is_from_an_earlier_release and self.wanted):
            return None
        first_sheet = self.options.sheet or next(iter(self.sheets), None)
        options = replace(self.options.choosing("as_written", "layout"), sheet=first_sheet)
        try:
            reading = read_table(self.content, self.name, options)
            fits = self._as_wanted(reading.table)
        except InputError:
            return None
        self.options, self.reading = options, reading
        return fits

    def _read(self) -> Reading:
        if self.grows:
            self.options = with_grown_ranges(self.content, self.options)
        self.reading = read_table(self.content, self.name, self.options)
        return self.reading


def _require_room(rows: int, columns: int) -> None:
    enforce(
        "MAX_APP_CELLS",
        rows * (columns + _CELLS_A_ROW),
        "Analysing it takes room for {} numbers or more",
        "Use the l1l2 command, keep fewer rows",
    )
