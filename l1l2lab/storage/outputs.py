"""Writing files whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the target, then swap: a failure leaves the earlier file as it was."""
    path = Path(path)
    with _errors_naming(path):
        if path.exists() and not path.is_file():  # a pipe or a device cannot be swapped
            path.write_bytes(content)
        else:
            _swap_in(path.resolve(), content)


def append_whole(path: Path, content: bytes) -> None:
    """Add to the end of a file: a failure leaves the file as it was."""
    with _errors_naming(path):
        size = path.stat().st_size
        try:
            with path.open("ab") as file:
                file.write(content)
        except OSError:
            with suppress(OSError):
                os.truncate(path, size)
            raise


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    """Put the user's path into errors, which would name a draft or, on a full disk, nothing."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _swap_in(target: Path, content: bytes) -> None:
    draft = target.with_name(f".l1l2-{token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
