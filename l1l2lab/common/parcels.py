"""Results as bytes, for their way back from a worker.

What both sides hold already, such as the table, goes by its place in a list, and so stays itself.
"""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import cloudpickle
import numpy as np


def _held(place: int) -> Any:
    """Mark a held object in a parcel. This never runs, since `unpacked` replaces it by a lookup."""


def packed(value: object, held: Sequence[object]) -> bytes:
    places = {id(each): place for place, each in enumerate(held)}

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, part: object) -> Any:
            if id(part) in places:
                return _held, (places[id(part)],)
            # NumPy's own way takes twice as long, and a group has dozens of short arrays.
            if type(part) is np.ndarray and part.flags.c_contiguous and part.dtype.kind in "bif":
                cells = bytearray(part.data) if part.flags.writeable else part.tobytes()
                return np.ndarray, (part.shape, part.dtype, cells)
            return super().reducer_override(part) if callable(part) else NotImplemented

    parcel = io.BytesIO()
    Packer(parcel).dump(value)
    return parcel.getvalue()


def unpacked(parcel: bytes, held: Sequence[object]) -> Any:
    """Open a parcel from our own worker. Like any pickle, it can run code."""

    class Unpacker(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            return held.__getitem__ if found is _held else found

    return Unpacker(io.BytesIO(parcel)).load()
