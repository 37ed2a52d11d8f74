"""NIST's nonlinear reference sets, typed as formulas, with no start."""

import re

import numpy as np
import pytest

from l1l2core.curves.fit import fit_curve

from ...support import outside_file

SETS = (
    "Bennett5 Chwirut2 DanWood ENSO Eckerle4 Gauss1 Gauss2 Kirby2 Lanczos1 Lanczos3 MGH09 MGH17 "
    "Misra1a Misra1b Misra1c Nelson Rat42 Thurber"
)


def reference(name):
    text = outside_file("nist", "nonlinear", f"{name}.dat").read_text()
    logged, formula = re.search(r"\n +(log)?\[?y\]? += (.*?)\+ +e\s", text, re.DOTALL).groups()
    data = np.loadtxt(text.splitlines()[60:])
    certified = dict(re.findall(r"(b\d) = +\S+ +\S+ +(\S+)", text))
    squares = float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1])
    return (
        " ".join(formula.split()),
        data[:, 1:],
        np.log(data[:, 0]) if logged else data[:, 0],
        certified,
        squares,
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", SETS.split())
def test_least_squares_reaches_the_certified_value(name):
    formula, x, y, certified, squares = reference(name)
    fit = fit_curve(formula, x, y, "lse")
    assert fit.converged
    if name == "Lanczos1":  # its sum is at rounding level, and its three terms can swap
        np.testing.assert_allclose(
            sorted(fit.coef), sorted(map(float, certified.values())), rtol=1e-6
        )
    else:
        assert np.square(y - fit.predict(x)).sum() == pytest.approx(squares, rel=1e-6, abs=0)
