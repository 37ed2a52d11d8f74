"""What a browser keeps of a visitor's work, as two JSON texts. See docs/formats.md."""

import json
from base64 import b64decode, b64encode
from dataclasses import asdict, dataclass

from l1l2core import InputError

from ..analysis.settings import Settings
from ..reading.options import ReadOptions
from ..teaching.lessons import Points
from .migrations import settings_from_format_3
from .records import restored
from .uploads import Upload

VERSION = 3


@dataclass(frozen=True)
class KeptState:
    """The small part, which changes often. The other part is the data."""

    name: str
    settings: Settings
    lesson: str
    points: Points
    sigma: float
    version: int = VERSION

    def text(self) -> str:
        return json.dumps(asdict(self))


def data_text(upload: Upload) -> str:
    return json.dumps(
        {"options": asdict(upload.options), "content": b64encode(upload.content).decode()}
    )


def reopened(state: str, data: str | None) -> tuple[KeptState, Upload | None]:
    """Return the state and the data, which are None where they were too large to keep."""
    try:
        fields = json.loads(state)
        if fields["version"] <= 2:
            fields["settings"] = settings_from_format_3(fields["settings"])
        kept = restored(KeptState, fields)
        if kept.version > VERSION:
            raise ValueError
        if not data:
            return kept, None
        stored = json.loads(data)
        options = restored(ReadOptions, stored["options"])
        if kept.version == 1:  # its settings name the columns as the file lays them out
            options = options.choosing("as_written", "layout")
        if kept.version <= 2:  # its groups lacked unnamed rows, and its wide tables stayed wide
            options = options.choosing("as_written", "blanks").choosing("as_written", "wide")
        return kept, Upload(kept.name, b64decode(stored["content"]), options, kept.settings)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(
            "The work kept in this browser cannot be reopened. Upload it again."
        ) from None
