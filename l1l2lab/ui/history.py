"""The earlier states of a user's work, which Undo steps back through."""

from dataclasses import dataclass
from itertools import pairwise

from ..models.data.base import InjectedValues
from ..reading.table import Table
from ..spec.spec import Spec
from ..storage.uploads import Upload
from ..teaching.lessons import Board
from ..teaching.messages import Message

_MOST_STEPS = 100
_MOST_TABLES = 10
_MOST_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Step:
    """All that determines the fits. `source` is the file that the table came from, if any.

    `identity` names the analysis. It stays through every edit, and is new for other data.
    `lessons` are the playground and Signal's message, if the next step brought others.
    """

    table: Table
    spec: Spec
    identity: str
    source: Upload | None = None
    drawn: InjectedValues | None = None
    lessons: tuple[Board, Message] | None = None


def with_step(history: list[Step], step: Step, present: Table) -> list[Step]:
    """Return the history with one more step, and within its limits."""
    history = [*history, step]
    if len(history) > _MOST_STEPS:
        # The last step of each earlier table is the way back to it, so it goes last.
        pairs = enumerate(pairwise(history))
        del history[next((i for i, (a, b) in pairs if a.table is b.table), 0)]
    while table := _table_to_forget(history, present):
        history = [each for each in history if each.table is not table]
    return history


def _table_to_forget(history: list[Step], present: Table) -> Table | None:
    """Return an earlier table if they are too many. Generated ones go first, the newest never."""
    newest_first = dict.fromkeys(each.table for each in reversed(history))
    tables = [table for table in reversed(newest_first) if table is not present]
    cells = sum(len(table.rows) * len(table.columns) for table in tables)
    if len(tables) <= 1 or (len(tables) <= _MOST_TABLES and cells <= _MOST_CELLS):
        return None
    return next((table for table in tables[:-1] if table.recipe), tables[0])
