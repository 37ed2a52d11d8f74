"""What a browser keeps of a user's work: a state and a file. See docs/formats.md."""

import gzip
import json
from base64 import b64decode, b64encode
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from l1l2core import InputError

from ..reading.formats.book import unpacked
from ..reading.formats.decoding import encoding_of
from ..reading.options import HIDDEN, ReadOptions
from ..spec.spec import Spec
from ..teaching.lessons import Points
from ..teaching.messages import Message
from .migrations import migrated
from .records import restored
from .uploads import Upload

VERSION = 5
# The format of a saved analysis whose settings each version holds.
_SETTINGS_FORMATS = {1: 2, 2: 3, 3: 4, 4: 4, 5: 5}
_GUESSED_UP_TO_3 = (
    *("utf_8", "cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp866", "koi8_r"),
    *("gb18030", "big5", "cp932", "cp949", "latin_1"),
)


@dataclass(frozen=True)
class KeptState:
    """The small part, which changes often. `file` is the digest of the other part."""

    name: str
    settings: Spec
    lesson: str
    points: Points
    sigma: float
    file: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)
    message: Message = field(default_factory=Message)
    version: int = VERSION

    def text(self) -> str:
        return json.dumps(asdict(self))


def data_text(upload: Upload) -> str:
    return b64encode(gzip.compress(upload.content, 3, mtime=0)).decode()


def reopened(state: str, data: str | None) -> tuple[KeptState, Upload]:
    """Return the state and its file, whose content is empty if it was too large to keep."""
    try:
        fields = json.loads(state)
        if fields["version"] > VERSION:
            raise InputError("This work was kept by a later release. Upgrade to open it.")
        stored = migrated(fields["settings"], _SETTINGS_FORMATS[fields["version"]])
        kept = restored(
            KeptState, fields | {"settings": json.loads(json.dumps(asdict(stored.spec)))}
        )
        if fields["version"] <= 3:
            kept, content = _from_version_3(kept, fields, json.loads(data or "{}"))
        else:
            content = unpacked(b64decode(data or ""))
    except InputError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(
            "The work kept in this browser cannot be reopened. Upload it again."
        ) from None
    return kept, Upload(
        kept.name,
        content,
        kept.options,
        kept.settings,
        is_from_an_earlier_release=fields["version"] <= 3,
        lacks_group_remedies=stored.lacks_group_remedies,
        notes=stored.notes,
    )


def _from_version_3(
    kept: KeptState, fields: dict[str, Any], data: dict[str, Any]
) -> tuple[KeptState, bytes]:
    """Return older work, with the options that read its file as its own release did."""
    version, options = fields["version"], restored(ReadOptions, data.get("options", {}))
    as_written = [*options.as_written, "quotes", "reference"]
    if version == 1:  # Its settings name the columns as the file lays them out.
        as_written.append("layout")
    if version <= 2:  # Its groups lacked unnamed rows, and its wide tables stayed wide.
        as_written += ["blanks", "wide"]
    unhide = ("columns", "sheets") if options.visible_only else HIDDEN
    options = replace(options, as_written=tuple(as_written), unhide=unhide, far_cells=True)
    content = b64decode(data.get("content", ""))
    if options.encoding is None:
        content = _in_utf_8(content, json.dumps(fields["settings"], ensure_ascii=False))
    return replace(kept, options=options), content


def _in_utf_8(content: bytes, settings: str) -> bytes:
    """Return a text file in UTF-8, if its own release had to guess at its code page.

    That guess was not kept, but the settings name columns and levels in the letters that it gave.
    """
    plain = unpacked(content)
    if b"\x00" in plain[:4096] or plain.decode(errors="ignore").encode() == plain:
        return content
    letters = {letter for letter in settings if not letter.isascii()}
    lines = [line[:300] for line in plain.split(b"\n") if not line.isascii()]
    sample = b"\n".join(lines[:1000])
    hits = {page: len(letters & set(sample.decode(page, "replace"))) for page in _GUESSED_UP_TO_3}
    best = [page for page, count in hits.items() if count == max(hits.values())]
    with suppress(InputError):
        best = [encoding_of(sample, best)]
    return plain.decode(best[0], "replace").encode()
