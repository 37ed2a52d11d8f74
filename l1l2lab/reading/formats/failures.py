"""Errors that nobody foresaw, while a file is opened. They may be ours, so none blames the file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from l1l2core import InputError


@contextmanager
def unforeseen(what: str, remedy: str) -> Iterator[None]:
    """Turn any other error into a message that names it. Its traceback is logged as INFO."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        logging.getLogger("l1l2lab").info("%s could not be opened.", what, exc_info=True)
        raise InputError(
            f"{what} could not be opened, and the fault may lie with this program "
            f"({type(error).__name__}: {str(error)[:100]}). {remedy}"
        ) from error
