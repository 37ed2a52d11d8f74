"""The one score of an explanation, and the one place where its noise is estimated.

The score is the deviance of y in its own units, plus a price for each parameter. The noise is the
likeliest of several accounts: Student's t with four degrees of freedom, or normal with stray rows;
even, or growing with the signal; and in a series, drifting.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ..checkpoints import checkpoint
from ..curves.starts import median_scale
from ..linalg import median, nonzero_size, seeded_draws
from ..validation import Floats, Mask
from . import tuning

_LOG_STUDENT = float(gammaln(2.5) - gammaln(2) - np.log(4 * np.pi) / 2)


@dataclass(frozen=True, eq=False)
class Rows:
    """The responses, with the roots of their weights. No noise is smaller than `floor`.

    In a series, `follows` marks each row that comes straight after the one before it. For a batch
    of groups, the arrays have a leading axis, and `floor` is a column.
    """

    y: Floats
    root: Floats
    floor: Any
    follows: Mask | None = None

    @classmethod
    def of(cls, y: Floats, root: Floats, step: float, follows: Mask | None = None) -> "Rows":
        """Return the rows with extreme values drawn in, for a y that is recorded in this `step`."""
        middle = float(median(y)[0])
        reach = tuning.FARTHEST_VALUE * nonzero_size(y - middle)
        drawn_in = y.clip(middle - reach, middle + reach)
        if step:  # Rounding leaves a sawtooth in the residuals. Noise of one step fills it in.
            dither = step * (seeded_draws(len(y)) - 0.5)
            if y.min() > 0:
                dither[np.abs(dither) >= y] = 0.0
            drawn_in += dither
        return cls(drawn_in, root, max(step / 4, 1e-9 * np.ptp(drawn_in)), follows)

    @classmethod
    def together(cls, groups: Sequence["Rows"]) -> "Rows":
        y, root = np.array([each.y for each in groups]), np.array([each.root for each in groups])
        return cls(y, root, np.array([[each.floor] for each in groups]))

    def take(self, kept: Mask) -> "Rows":
        follows = None if self.follows is None else self.follows[kept]
        return Rows(self.y[kept], self.root[kept], self.floor, follows)

    def price(self, k: int) -> float:
        """Return the price of k parameters: log n each, and more when few rows are left over."""
        n = len(self.y)
        return (
            k * math.log(n) * (n / (n - k - 1)) ** tuning.SHORT_TABLE_POWER if n > k + 1 else np.inf
        )


class Form(NamedTuple):
    """The sd is (size + `floor`) ^ `power`, for a size that runs from 0 to 1.

    With `side` 0 that is the size of the fitted value. With 1 or −1 it is the distance from the
    lowest or the highest fitted value, or from that end of the design's `column`.
    """

    power: float
    floor: float
    side: int = 0
    column: int | None = None

    @property
    def price(self) -> float:
        return tuning.SPREAD_PRICE + (tuning.RARE_SPREAD if self.side else 0.0)

    def size(self, driver: Floats) -> Floats:
        if self.side == 0:
            return np.abs(driver)
        return self.side * driver - (self.side * driver).min(axis=-1, keepdims=True)

    def sd(self, driver: Floats) -> Floats:
        size = self.size(driver)
        return (
            size / np.maximum(size.max(axis=-1, keepdims=True), 1e-300) + self.floor
        ) ** self.power


EVEN = Form(0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Plane:
    """A shape, fitted under each of the `forms` of the spread, of which the first is even.

    Each array has one entry a form: the fitted values `f`, their derivatives `J` by the parameters,
    and the `sd` of each row. With `logged`, f and J are those of log y. For a batch of groups, the
    arrays have a leading axis before that of the forms.
    """

    forms: list[Form]
    f: Floats
    J: Floats
    sd: Floats
    logged: bool = False


class Score(NamedTuple):
    """`value` is the `deviance` plus the prices, under the account of the noise that won.

    `form` indexes the plane's forms. `growing` is the best of those that are not even, and `gain`
    is its lead over even noise, before the margin. `drift` is the neighbours' correlation.
    """

    value: float
    deviance: float
    parameters: int
    fitted: Floats
    is_stray: Mask
    form: int
    growing: int
    gain: float
    drift: float = 0.0


def _sum(values: Floats) -> Floats:
    """Return the sum over the rows, as a column."""
    return np.einsum("...n->...", values)[..., None]


def refitted(J: Floats, e: Floats, weight: Floats) -> Floats:
    """Return the residuals e after a weighted least-squares step on each plane of a batch."""
    if J.shape[-2] > tuning.MOST_REFITTED:
        return e
    weighted = J * weight[..., None, :]
    gram, pull = weighted @ J.swapaxes(-1, -2), weighted @ e[..., None]
    diagonal = np.einsum("...ii->...i", gram)
    diagonal *= 1 + 1e-11
    diagonal += 1e-150  # A parameter that moves no row then takes no step.
    try:
        step = np.linalg.solve(gram, pull)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.slogdet(gram)[0] == 0
        gram[is_singular], pull[is_singular] = np.eye(J.shape[-2]), 0.0
        step = np.linalg.solve(gram, pull)
    return e - (step.swapaxes(-1, -2) @ J)[..., 0, :]


class _Fitted(NamedTuple):
    residual: Floats
    sd: Floats
    terms: Floats  # each row's part of the deviance


def student(J: Floats, e: Floats, floor: Floats | float, steps: int = 4) -> _Fitted:
    """Fit each plane of a batch for noise that follows Student's t."""
    k, n = J.shape[-2:]
    sd = median_scale(e, k, floor)
    for _ in range(steps):
        checkpoint()
        weight = 5 / (4 + np.square(e / sd))
        e = refitted(J, e, weight)
        sd = np.fmax(np.sqrt(_sum(weight * e * e) / (n - k)), floor)
    terms = 5 * np.log1p(np.square(e / sd) / 4) + 2 * (np.log(sd) - _LOG_STUDENT)
    return _Fitted(e, sd, terms)


def _with_strays(J: Floats, e: Floats, floor: Floats, anywhere: Floats) -> _Fitted:
    """Fit each plane for normal noise with stray rows, by EM.

    `anywhere` is the density of a row that could be any y, which is the same for every shape.
    """
    k, n = J.shape[-2:]
    sd = median_scale(e, k, floor)
    share = np.full(sd.shape, tuning.FIRST_STRAYS)
    for turn in range(7):
        checkpoint()
        good = (1 - share) * np.exp(-0.5 * np.square(e / sd)) / (sd * (2 * np.pi) ** 0.5)
        density = good + share * anywhere
        if turn < 6:
            weight = good / density
            e = refitted(J, e, weight)
            counted = _sum(weight)
            sd = np.fmax(np.sqrt(_sum(weight * e * e) / np.maximum(counted - k, 1)), floor)
            share = (1 - counted / n).clip(tuning.FEWEST_STRAYS / n, tuning.MOST_STRAYS)
    return _Fitted(e, sd, -2 * np.log(density))


def _freedom(J: Floats, sd: Floats) -> Floats:
    """Return what restricted likelihood adds to each form's deviance, beyond the even form's.

    Without it, a spread would gain from trusting a few rows that the fit then passes through.
    `sd` is in units of the sd of even noise.
    """
    if J.shape[-2] > tuning.MOST_REFITTED:
        return np.zeros(J.shape[:-2])
    scaled = np.nan_to_num(J / np.abs(J).max(axis=-1, keepdims=True))
    _, _, basis = np.linalg.svd(scaled, full_matrices=False)
    weighted = basis * np.nan_to_num(1 / sd)[..., None, :]
    return np.linalg.slogdet(weighted @ weighted.swapaxes(-1, -2))[1]


def _grows(sd: Floats) -> Mask:
    high = int(tuning.TOP_OF_THE_SPREAD * (sd.shape[-1] - 1))
    return np.partition(sd, high)[..., high] >= tuning.LEAST_GROWTH * sd.min(axis=-1)


def _of_even_noise(values: Any) -> Any:
    """Return the rows' values under the first form."""
    return values[..., :1, :]


def _gains(plane: Plane, deviances: Floats, fit: _Fitted, is_stray: Mask) -> Floats:
    """Return each form's lead over even noise, less what stray rows have lent it."""
    gains = deviances[..., :1] - deviances + tuning.MARGIN - [form.price for form in plane.forms]
    # A row that is a stray under both says nothing of the spread.
    lent = (_of_even_noise(fit.terms) - fit.terms) * (is_stray & _of_even_noise(is_stray))
    gains -= lent.sum(axis=-1).clip(0)
    # Noise falls on both sides. Rows that all lie on one were twice as likely each as strays.
    absorbed = _of_even_noise(is_stray) & ~is_stray
    count = absorbed.sum(axis=-1)
    is_one_sided = np.abs((np.sign(_of_even_noise(fit.residual)) * absorbed).sum(axis=-1)) == count
    gains -= np.where(is_one_sided, 2 * np.log(2) * (count - 1).clip(0), 0.0)
    return np.where(_grows(plane.sd) & np.isfinite(gains), gains, -np.inf)


class Accounts:
    """A plane's likeliest `fit` under each form, with its `deviances` and `gains` over even noise.

    `under_student` is the fit for Student's t, on the planes `J` with the rows weighted by `root`.
    `units` is what brings each deviance to the units of y. All work on a batch of groups too.
    """

    def __init__(self, rows: Rows, plane: Plane) -> None:
        given_y, given_root = rows.y[..., None, :], rows.root[..., None, :]
        self.y = np.log(given_y) if plane.logged else given_y
        self.root = given_root / plane.sd
        to_y = self.root / given_y if plane.logged else self.root
        J = plane.J * self.root[..., None, :]
        self.J = J = J / np.abs(J).max(axis=-1, keepdims=True).clip(1e-300)
        e, middle = (self.y - plane.f) * self.root, given_y.shape[-1] // 2
        self.floor = np.expand_dims(rows.floor, -1) * np.partition(to_y, middle)[..., middle, None]
        anywhere = 1 / (np.ptp(given_y, axis=-1, keepdims=True) * to_y)
        self.under_student = heavy = student(J, e, self.floor)
        stray = _with_strays(J, e, self.floor, anywhere)
        freedom = np.zeros(J.shape[:-2])
        if len(plane.forms) > 1:
            sd = plane.sd * heavy.sd / _of_even_noise(heavy.sd)
            freedom = _freedom(plane.J * given_root[..., None, :], sd)
        elif plane.logged:
            sd = np.exp(plane.f - plane.f.max())
            freedom = _freedom(plane.J * sd[:, None], sd / np.sqrt(np.square(sd).mean()))
        # The likelier account of the tails is taken for each form.
        likelier = _sum(stray.terms) < _sum(heavy.terms)
        # A shape that passes through all rows but the strays has shown nothing about the noise.
        strays = _sum((np.abs(stray.residual) > tuning.STRAY_FROM * stray.sd).astype(float))
        likelier &= (strays == 0) | (J.shape[-1] - strays - J.shape[-2] > 1)
        fit = _Fitted(*(np.where(likelier, b, a) for a, b in zip(heavy, stray, strict=True)))
        self.fit = fit
        self.units = -2 * np.log(to_y).sum(axis=-1) + freedom
        deviances = fit.terms.sum(axis=-1) + self.units
        self.deviances = np.nan_to_num(deviances, nan=np.inf, posinf=np.inf)
        self.is_stray = np.abs(fit.residual) > tuning.STRAY_FROM * fit.sd
        in_units_of_y = fit._replace(terms=fit.terms - 2 * np.log(to_y))
        self.gains = _gains(plane, self.deviances, in_units_of_y, self.is_stray)


def scored(rows: Rows, plane: Plane, parameters: int | None = None) -> Score:
    """Return the score of a shape under its likeliest noise. It has J's `parameters` by default."""
    k = plane.J.shape[1] if parameters is None else parameters
    found = Accounts(rows, plane)
    y = found.y[0]
    deviances = found.deviances
    gains = found.gains
    growing = int(gains.argmax())
    form = growing if gains[growing] > tuning.MARGIN else 0
    fitted = y - found.fit.residual[form] / found.root[form]
    spread_price = plane.forms[form].price if form else 0.0
    prices = rows.price(k) + spread_price
    if not form and plane.logged and _grows(np.exp(fitted)[None])[0]:
        prices += tuning.SPREAD_PRICE  # Even noise in log y is noise that grows with y.
    score = Score(
        value=float(deviances[form]) + prices,
        deviance=float(deviances[form]),
        parameters=k,
        fitted=np.exp(fitted) if plane.logged else fitted,
        is_stray=found.is_stray[form],
        form=form,
        growing=growing,
        gain=float(gains[growing]),
    )
    if rows.follows is None or len(y) < tuning.FEWEST_DRIFTING:
        return score
    # Drift can pass for a growing spread, so it is tried under even noise too.
    for each in dict.fromkeys([form, 0]):
        residual = found.under_student.residual[each]
        drift, deviance = _drifting(found.J[each], residual, found.floor[each], rows.follows)
        deviance += float(found.units[each])
        value = deviance + tuning.MARGIN + prices - (0.0 if each == form else spread_price)
        if value < score.value:
            gain = score.gain if each else min(score.gain, tuning.MARGIN)
            score = score._replace(
                value=value, deviance=deviance, drift=drift, form=each, gain=gain
            )
    return score


def _drifting(J: Floats, e: Floats, floor: Floats, follows: Mask) -> tuple[float, float]:
    """Return the likeliest correlation of neighbours, and the deviance under it."""
    drifts = np.array(tuning.DRIFTS)[:, None, None]
    both = np.vstack([J, e])
    whitened = np.where(
        follows, both - drifts * np.roll(both, 1, axis=1), both * np.sqrt(1 - drifts**2)
    )
    deviances = student(whitened[:, :-1], whitened[:, -1], floor).terms.sum(axis=1)
    deviances -= np.count_nonzero(~follows) * np.log(1 - drifts.ravel() ** 2)
    return tuning.DRIFTS[int(deviances.argmin())], float(deviances.min())
