"""The settings of a process that is ours alone, and ends with its work."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 10_000_000
_LARGEST_REUSED_BYTES = 30 * 2**20


def tune_for_batches() -> None:
    # Imports and screens make millions of objects that all stay, so garbage is seldom sought.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # Once glibc has freed a block this large, it keeps smaller ones for the next array.
    bytes(_LARGEST_REUSED_BYTES)
