"""What can be done to a column before it is fitted: a logarithm or a power."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats, Mask

_LARGEST_LOG = 700
_POWER_LABELS = {1.0: "{}", -1.0: "1/{}", 0.5: "sqrt({})"}
_FORMS = re.compile(r"linear|log|log10|\^-?[0-9]{1,2}(\.[0-9]+)?")


@dataclass(frozen=True)
class Transform:
    """A transform is named by its `form`: "linear", "log", "log10", or a power such as "^-1"."""

    form: str

    def __post_init__(self) -> None:
        if not _FORMS.fullmatch(self.form) or self.power == 0:
            raise InputError(
                f"“{self.form}” is not a form of a column. Use a log, or a power other than 0."
            )

    @property
    def is_log(self) -> bool:
        return self.form.startswith("log")

    @property
    def power(self) -> float:
        return float(self.form[1:]) if self.form[0] == "^" else 1.0

    @property
    def _per_log(self) -> float:
        return 1.0 if self.form == "log" else math.log(10)

    def label(self, name: str) -> str:
        if self.is_log:
            return f"{self.form}({name})"
        return _POWER_LABELS.get(self.power, f"{{}}^{self.power:g}").format(name)

    def takes(self, values: Floats) -> Mask:
        if self.is_log:
            return values > 0
        real = ~np.isnan(values) if self.power.is_integer() else values >= 0
        return real if self.power > 0 else real & (values != 0)

    @property
    def need(self) -> str:
        if self.is_log:
            return "a log needs a positive number"
        return f"{self.label('it')} has no value there"

    def __call__(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if self.is_log:
                return np.log(values) / self._per_log
            return values if self.power == 1 else values**self.power

    def steepness(self, values: Floats) -> Floats:
        """Return the size of the derivative, by which an error bar is stretched."""
        with np.errstate(all="ignore"):
            if self.is_log:
                return 1 / (values * self._per_log)
            return np.abs(self.power * values ** (self.power - 1))

    def back(self, values: Any, sign: float = 1.0) -> Floats:
        """Undo the transform, on the side of 0 that `sign` names.

        A value beyond the transform's range gives the inverse's limit there.
        """
        values = np.asarray(values, float)
        with np.errstate(all="ignore"):
            if self.is_log:
                return np.where(
                    values == np.inf,
                    np.inf,
                    np.exp(np.minimum(values * self._per_log, _LARGEST_LOG)),
                )
            if self.power == 1:
                return values
            if self.power > 0 and self.power % 2 == 1:
                return np.sign(values) * np.abs(values) ** (1 / self.power)
            turned = sign if self.power % 2 == 1 else 1.0
            return sign * (turned * values).clip(0) ** (1 / self.power)
