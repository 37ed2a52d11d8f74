"""New values of the predictors, typed or passed in, read by the file reader's rules."""

import numpy as np
import pandas as pd

from l1l2core import InputError
from l1l2core.validation import Floats

from ..reading.frames import frame_table
from ..reading.options import ReadOptions
from .model import Model


def case_values(model: Model, frame: pd.DataFrame) -> dict[str, Floats]:
    table, values = frame_table(frame, "new", ReadOptions()), {}
    for name in (term.column for term in model.formula.terms):
        values[name] = table[name].values
        if model.table[name].kind == "text":
            codes = model.encoding.level_names(name)
            values[name] = np.array([codes.get(str(cell), np.nan) for cell in frame[name]])
        if np.isnan(values[name]).any():
            raise InputError(f"A case has no usable value of “{name}”. Check it.")
    return values
