"""The grids of wells in a sheet, wherever they stand."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from string import ascii_uppercase

from ..formats.grid import Grid, SheetColumns
from ..places import Place
from ..values.spelling import is_missing, is_quantity, is_unit, is_value

SIZES = {3: 2, 4: 3, 6: 4, 8: 6, 12: 8, 24: 16, 48: 32}  # the rows that go with so many columns
LETTERS = (*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))
_MOST_CELLS = 1_000_000
_MOST_BLANK_LINES = 3
Rows = list[list[str]]
Rule = Callable[[Rows, int], Iterator["Wells"]]


Box = tuple[int, int, int, int]  # the first row and column, and the last, by their indices
_PLATE = re.compile(r"plate(?: (?:number|name|id))?:?|plate ?#?[0-9]+:?", re.IGNORECASE)
_TIME = re.compile(
    r"(?<![\w:/.-])[0-9]+:[0-5][0-9](?::[0-5][0-9])?(?![\w:])"
    r"|(?<![\w.])(?:[0-9.]+ ?(?:h|min|s|sec)\b ?)+"
)
# These words in a corner tell of the grid's frame, and not of what it holds.
_OF_THE_FRAME = re.compile(r"\b(?:row|col(?:umn)?|well|plate|value|name)s?\b", re.IGNORECASE)
_SAYS_TIME = re.compile(r"time|cycle|kinetic|^t ?=|^[0-9]", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Wells:
    """This holds the cells of one grid or list, by the row and column of their well from 0.

    The cells lie in `boxes`, and what numbers and letters them in `frame`. Where a letter heads
    several lines, this is one `line` of them, and `follows_names` if the first holds names. The
    `heading` of a list stands above it. A grid `is_reduced` if SoftMax has worked it out. The
    `corner` is the part of the title that stands in the grid's corner, if that names its contents.
    """

    title: str
    cells: dict[tuple[int, int], str]
    size: tuple[int, int]
    boxes: list[Box]
    frame: list[Box] = field(default_factory=list)
    first: tuple[int, int] = (0, 0)
    line: int = 0
    follows_names: bool = False
    plate: str = ""
    time: str = ""
    heading: str = ""
    corner: str = ""
    is_list: bool = False
    is_an_export: bool = False  # Its headings are those that an instrument writes.
    is_softmax: bool = False
    is_reduced: bool = False
    sheet: str = ""
    numbers: Sequence[int] = ()  # the file's own number of each row of the sheet
    across: SheetColumns = field(default_factory=SheetColumns)

    @property
    def start(self) -> tuple[int, int]:
        return self.boxes[0][:2] if self.boxes else (0, 0)

    def _place(self, box: Box) -> Place:
        top, bottom = (self.numbers[min(i, len(self.numbers) - 1)] for i in (box[0], box[2]))
        left, right = self.across.in_sheet(box[1]), self.across.in_sheet(box[3])
        return Place(top, left, bottom, right, self.sheet)

    @property
    def places(self) -> list[Place]:
        return list(map(self._place, self.boxes))

    @property
    def frame_places(self) -> list[Place]:
        return list(map(self._place, self.frame))

    def origin(self, row: int, column: int) -> tuple[int, int]:
        """Return the sheet's row and column of a well in a grid."""
        down = row - self.first[0]
        index = self.boxes[down][0] if len(self.boxes) > 1 else self.boxes[0][0] + down
        return self.numbers[index], self.across.in_sheet(self.boxes[0][1] + column - self.first[1])

    def shown_in(self, grid: Grid) -> "Wells":
        """Return a grid of wells as it looks: a merged cell fills its wells, and none is hidden."""
        cells, last = dict(self.cells), self.first[1] + self.boxes[0][3] - self.boxes[0][1]
        for (row, column), text in self.cells.items() if grid.merged_across else ():
            more = grid.merged_beyond(*self.origin(row, column))
            cells |= {(row, other): text for other in range(column, min(column + more, last) + 1)}
        if grid.whole:
            cells = {well: text for well, text in cells.items() if grid.shows(*self.origin(*well))}
        return replace(self, cells=cells)


def size_for(row: int, column: int) -> tuple[int, int]:
    """Return the rows and columns of the smallest plate that has this well."""
    columns = min(count for count, height in SIZES.items() if count > column and height > row)
    return SIZES[columns], columns


def well_name(row: int, column: int) -> str:
    return f"{LETTERS[row]}{column + 1}"


def cell_at(rows: Rows, i: int, j: int) -> str:
    return rows[i][j] if 0 <= i < len(rows) and 0 <= j < len(rows[i]) else ""


def _letter(cell: str) -> int:
    return LETTERS.index(cell.upper()) if cell.upper() in LETTERS else -1


def _past_blank_lines(rows: Rows, at: int, step: int = 1) -> int:
    """Return the first filled row from `at` on, or `at` itself if none is near."""
    near = range(at, at + step * (_MOST_BLANK_LINES + 1), step)
    return next((i for i in near if 0 <= i < len(rows) and rows[i]), at)


def _numbered_runs(row: list[str], fewest: int = 3) -> Iterator[tuple[int, int, int]]:
    """Yield each run of column numbers as its position, its first number and its length."""
    numbers = [
        int(found[1]) if (found := re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)?", cell)) else -9
        for cell in row
    ]
    for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0]):
        places = [j for j, number in run if number > 0]
        if len(places) >= fewest and numbers[places[-1]] <= max(SIZES):
            yield places[0], numbers[places[0]], len(places)


def title_above(rows: Rows, top: int, left: int, width: int) -> str:
    """Return a grid's title, from a short line above it and from the text in its corner."""
    corner = cell_at(rows, top, left - 1)
    for i in range(top - 1, max(top - 3, -1), -1):
        cells = [cell for cell in rows[i][max(left - 2, 0) : left + width] if cell]
        if 0 < len(cells) <= min(3, width - 1):
            if len(corner) > 3:
                cells.append(corner)
            return " ".join(cells)
    return corner if len(corner) > 2 or (len(corner) == 2 and corner.isalpha()) else ""


def _name_in_the_corner(rows: Rows, top: int, left: int) -> str:
    corner = cell_at(rows, top, left - 1)
    is_a_name = len(corner) > 3 and not (is_unit(corner) or _OF_THE_FRAME.search(corner))
    return corner if is_a_name else ""


def short_titles(grids: Sequence[Wells]) -> list[str]:
    """Return a name for each grid of one plate: its corner, unless others have the same there.

    The line above a grid that is named in its corner may be the title of the whole file.
    """
    names = []
    for wells in grids:
        is_shared = any(each.corner == wells.corner and each is not wells for each in grids)
        names.append(wells.corner if wells.corner and not is_shared else wells.title)
    return names


def wells_at(
    rows: Rows, lines: dict[int, int], left: int, first: int, width: int, title: str
) -> Wells:
    cells = {
        (row, first - 1 + j): text
        for row, i in lines.items()
        for j in range(width)
        if (text := cell_at(rows, i, left + j))
    }
    indices, right = list(lines.values()), left + width - 1
    boxes = [(i, left, i, right) for i in indices]
    if indices[-1] - indices[0] < len(indices):
        boxes = [(indices[0], left, indices[-1], right)]
    size = size_for(max(lines), first - 2 + width)
    return Wells(title, cells, size, boxes, first=(min(lines), first - 1), time=_time_in(title))


def _time_in(title: str) -> str:
    """Return the time in a title such as "Time 3 (0:01:00)", "Cycle 2 (1 min 30 s)" or "5 min"."""
    found = _TIME.search(title)
    if not found or not _SAYS_TIME.search(title) or re.search("[0-9][/.-][0-9]+[/.-][0-9]", title):
        return ""
    if ":" in found[0]:
        return found[0]
    parts = re.findall(r"([0-9]+\.?[0-9]*) ?([hms])", found[0])
    seconds = sum(float(count) * {"h": 3600, "m": 60, "s": 1}[unit] for count, unit in parts)
    return f"{seconds // 3600:.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"


def _holds_names(wells: Wells) -> bool:
    cells = [cell for cell in wells.cells.values() if not is_missing(cell)]
    return 2 * sum(not is_quantity(cell) and cell[0].isalpha() for cell in cells) > len(cells)


def numbered_and_lettered(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the grids whose columns are numbered in row `top` and whose rows are lettered.

    Where a letter heads several lines, each line belongs to a reading of its own.
    """
    for left, first, width in _numbered_runs(rows[top]):
        at = _past_blank_lines(rows, top + 1)
        if (start := _letter(cell_at(rows, at, left - 1))) < 0:
            continue
        lines, stride = _lettered_lines(rows, at, left - 1)
        whole = first == 1 and start == 0 and SIZES.get(width) == len(lines)
        if whole or (
            len(lines) >= 2 and (width in (12, 24, 48) or (width > 3 and len(lines) >= 6))
        ):
            yield from _lines_of(rows, top, lines, stride, (left, first, width))


def any_lettered(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the numbered and lettered grids of any size, in a file that is known to hold wells."""
    for left, first, width in _numbered_runs(rows[top], fewest=2):
        at = _past_blank_lines(rows, top + 1)
        if _letter(cell_at(rows, at, left - 1)) >= 0 and not _is_in_a_grid(rows, top, left):
            yield from _lines_of(
                rows, top, *_lettered_lines(rows, at, left - 1), (left, first, width)
            )


def _is_in_a_grid(rows: Rows, top: int, left: int) -> bool:
    """Return whether a line that counts 1, 2, 3 is a row of wells, or a further line of one."""
    start = next((i for i in range(top, -1, -1) if cell_at(rows, i, left - 1) or not rows[i]), top)
    own, below = (
        _letter(cell_at(rows, i, left - 1)) for i in (start, _past_blank_lines(rows, top + 1))
    )
    return own >= 0 and below in (own, own + 1)


def _letters_from(rows: Rows, at: int, column: int, stride: int) -> dict[int, int]:
    """Return the line of each letter in turn, where each heads `stride` lines or more."""
    lines = {}
    for row in range(_letter(cell_at(rows, at, column)), len(LETTERS)):
        # BMG letters the rows after Z from a to f.
        cell = cell_at(rows, at, column)
        if not cell or LETTERS[row] not in (cell.upper(), f"A{cell.upper()}"):
            break
        lines[row] = at
        at = _past_blank_lines(rows, at + stride)
    return lines


def _lettered_lines(rows: Rows, at: int, column: int) -> tuple[dict[int, int], int]:
    """Return the line of each letter from `at` on, and how many lines a letter heads."""
    # SkanIt repeats the letter on each of its lines.
    letter, later = cell_at(rows, at, column), range(at + 1, len(rows))
    after = next((i for i in later if cell_at(rows, i, column) not in ("", letter)), at + 1)
    stride = after - at if _letter(cell_at(rows, after, column)) == _letter(letter) + 1 else 1
    lines = _letters_from(rows, at, column, stride)
    # A blank line under the first letter is only spacing, unless other letters fill that line.
    for fewer in range(stride - 1, 0, -1):
        if rows[at + fewer]:
            break
        closer = _letters_from(rows, at, column, fewer)
        is_filled = any(any(rows[i + fewer : i + stride]) for i in lines.values())
        if len(closer) > len(lines) or not is_filled:
            lines, stride = closer, fewer
    return lines, stride


def _lines_of(
    rows: Rows, top: int, lines: dict[int, int], stride: int, run: tuple[int, int, int]
) -> Iterator[Wells]:
    """Yield a grid for each of the lines under a letter. Gen5 labels each line at its end."""
    left, first, width = run
    above, after = title_above(rows, top, left, width), left + width
    follows_names = False
    for k in range(stride):
        own = {row: at + k for row, at in lines.items()}
        labels = {cell_at(rows, at, after) for at in own.values()}
        label = cell_at(rows, min(own.values()), after) if len(labels) == 1 or stride > 1 else ""
        is_labelled = stride > 1 or (label and above.lower() in ("", "results"))
        wells = wells_at(rows, own, left, first, width, label if is_labelled else above)
        if not is_labelled:
            wells = replace(wells, corner=_name_in_the_corner(rows, top, left))
        frame = [(top, left, top, after - 1), (top, left - 1, max(lines.values()), left - 1)]
        if label:
            frame.append((top + 1, after, max(own.values()), after))
        yield replace(wells, frame=frame, line=k, follows_names=follows_names, time=_time_in(above))
        follows_names = follows_names or (k == 0 and not label and _holds_names(wells))


def numbered_only(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the grids whose columns are numbered in row `top` but whose rows have no letters.

    No column beside such a grid is filled, as a table's x would be. The grids of later times may
    follow it without numbers of their own.
    """
    runs = [run for run in _numbered_runs(rows[top]) if run[1] == 1 and run[2] in (12, 24, 48)]
    if not runs:
        return
    edge, first_width = runs[0][0], runs[0][2]
    height = SIZES[first_width]
    at = top + 1
    # Without letters, a blank line is the empty row A unless the grid then runs on too far.
    if not _is_a_bare_grid(rows, at, edge, first_width, is_first=True):
        at = _past_blank_lines(rows, at)
    start = at
    while _is_a_bare_grid(rows, at, edge, first_width, is_first=at == start):
        has_a_time = edge > 1 and is_value(cell_at(rows, at, 0))
        lines = {row: at + row for row in range(height)}
        for k, (left, _, width) in enumerate(runs):
            title = cell_at(rows, at, 0) if has_a_time else title_above(rows, top, left, width)
            frame = [(top, left, top, left + width - 1)]
            if edge:
                frame.append((at, 0, at, edge - 1))
            wells = replace(wells_at(rows, lines, left, 1, width, title), frame=frame)
            yield _as_softmax_names_it(wells, rows, top, k, has_a_time)
        at += height + 1


def _is_a_bare_grid(rows: Rows, at: int, left: int, width: int, is_first: bool) -> bool:
    lines, columns = range(at, at + SIZES[width]), range(left, left + width)
    if not any(cell_at(rows, i, j) for i in lines for j in columns):
        return False
    beside = any(cell_at(rows, i, j) for i in lines[1:] for j in range(max(left - 2, 0), left))
    runs_on = any(is_value(cell_at(rows, lines.stop, j)) for j in columns)
    return not (
        beside
        or (runs_on and not any(_numbered_runs(rows[lines.stop])))
        or not (is_first or is_value(cell_at(rows, at, 0)))
        or any(_numbered_runs(rows[at]))
    )


def _as_softmax_names_it(wells: Wells, rows: Rows, top: int, place: int, has_a_time: bool) -> Wells:
    """Name a grid by its wavelength, which the line "Plate:" lists for those side by side."""
    time = wells.title if has_a_time else wells.time
    if cell_at(rows, top - 1, 0) != "Plate:":
        return replace(wells, time=time, line=place)
    count = sum(first == 1 for _, first, _ in _numbered_runs(rows[top]))
    lists = (cell.split() for cell in rows[top - 1][2:] if re.fullmatch("[0-9]{3,4}( .*)?", cell))
    waves = next((each for each in lists if len(each) == count and int(each[0]) >= 190), [])
    title = f"{waves[place]} nm" if waves else ""
    if not waves and count > 1:
        title = f"wavelength {place + 1}"
    frame = [*wells.frame, (top - 1, 0, top - 1, len(rows[top - 1]) - 1)]
    return replace(wells, title=title, time=time, line=place, frame=frame, is_softmax=True)


def lettered_only(rows: Rows, top: int) -> Iterator[Wells]:
    left = next((j for j, cell in enumerate(rows[top]) if cell), 0) + 1
    width = max(len(row) for row in rows[top : top + 8]) - left
    headed = top > 0 and len(rows[top - 1]) >= left + width
    if (
        width in (12, 24)
        and not headed
        and all(_letter(cell_at(rows, top + k, left - 1)) == k for k in range(SIZES[width]))
        and not _is_numbered_above(rows, top, left)
    ):
        yield wells_at(
            rows,
            {k: top + k for k in range(SIZES[width])},
            left,
            1,
            width,
            title_above(rows, top, left, width),
        )


def _is_numbered_above(rows: Rows, top: int, left: int) -> bool:
    above = _past_blank_lines(rows, top - 1, -1)
    return above >= 0 and any(run[0] == left for run in _numbered_runs(rows[above]))


def rows_of(grid: Grid) -> Rows:
    return [grid.row(index) for index in range(len(grid.widths))]


def plate_in(text: str) -> str:
    """Return "Plate 2" for a title such as "plate #2 doses", or else nothing."""
    found = re.search(r"(?i)\bplate ?#?0*([0-9]+)\b", text)
    return f"Plate {found[1]}" if found else ""


def _plate_named_in(rows: Rows, index: int) -> str:
    cells = [cell for cell in rows[index][:6] if cell]
    if not cells or not _PLATE.fullmatch(cells[0]):
        return ""
    if cells[0][-1].isdigit() or len(cells) == 1:
        return cells[0].rstrip(":") if any(map(str.isdigit, cells[0])) else ""
    if cells[0] != "Plate:" and len(cells) > 2:  # These are headings, and the number is below.
        cells = (
            ["Plate", cell_at(rows, index + 1, 0)] if cell_at(rows, index + 1, 0).isdigit() else []
        )
    return f"Plate {cells[1]}" if cells and cells[1].isdigit() else "".join(cells[1:2])


def found_by(rules: Sequence[Rule], grid: Grid, sheet: str) -> list[Wells]:
    """Return what these rules find, each with the plate that was last named above it."""
    rows, numbers = rows_of(grid), grid.numbers.tolist()
    found: list[Wells] = []
    plate, has_raw_values = "", False
    for top in range(len(rows)):
        if name := _plate_named_in(rows, top):
            plate, has_raw_values = name, False
        elif cell_at(rows, top, 0).startswith("~End"):
            has_raw_values = False
        for wells in (wells for rule in rules for wells in rule(rows, top)):
            is_reduced = has_raw_values and not wells.is_softmax and not wells.is_list
            own = wells.plate if wells.is_list else plate
            where = replace(wells, sheet=sheet, numbers=numbers, across=grid.across)
            found.append(replace(where, plate=own, is_reduced=is_reduced))
            has_raw_values = has_raw_values or wells.is_softmax
    return found


def may_hold_wells(grid: Grid) -> bool:
    return bool(2 <= grid.widths.max(initial=0) <= 400 and grid.widths.sum() <= _MOST_CELLS)


def shows_wells(rules: Sequence[Rule], grid: Grid) -> bool:
    """Return whether the top of a sheet holds wells. Most tables show at once that they do not."""
    head = [grid.row(index) for index in range(min(len(grid.widths), 300))]
    return any(wells for top in range(len(head)) for rule in rules for wells in rule(head, top))
