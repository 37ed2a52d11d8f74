"""Typed formulas drawn at random, on noiseless data in any units. Takes RUNS and a SEED.

A formula is a sum of one or two terms and perhaps a constant. x and y are each in units from 1e-12
to 1e12, and half of the parameters stand beside a constant from 1e-30 to 1e30.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from l1l2core import InputError, fit_curve
from l1l2core.validation import Floats

from .common import print_row

# In each term, a is its height. Each other parameter has a range, and the power of x in its unit.
_TERMS: dict[str, dict[str, tuple[float, float, int]]] = {
    "{a}*x": {},
    "{a}*x^2": {},
    "{a}*log(x)": {},
    "{a}*exp(-{b}*x)": {"b": (2, 12, -1)},
    "{a}*exp(-x/{b})": {"b": (0.08, 0.5, 1)},
    "{a}*exp(-{b}/x)": {"b": (0.3, 3, 1)},
    "{a}*x/({b} + x)": {"b": (0.05, 0.8, 1)},
    "{a}*tanh({b}*x)": {"b": (1.5, 6, -1)},
    "{a}*sqrt(1 + ({b}*x)^2)": {"b": (1.5, 6, -1)},
    "{a}/(exp({b}/x) - 1)": {"b": (0.5, 3, 1)},
    "{a}*exp(-((x - {b})/{c})^2)": {"b": (0.3, 0.7, 1), "c": (0.06, 0.25, 1)},
    "{a}/(1 + exp(({b} - x)/{c}))": {"b": (0.3, 0.7, 1), "c": (0.03, 0.15, 1)},
    "{a}/(1 + ({b}/x)^{c})": {"b": (0.2, 0.6, 1), "c": (1.5, 5, 0)},
    "{a}*sin({b}*x + {c})": {"b": (6, 90, -1), "c": (0.1, 3, 0)},
    "{a}*cos(2*pi*x/{b})": {"b": (0.08, 0.6, 1)},
}
_FUNCTIONS = {
    name: getattr(np, name) for name in ("exp", "log", "tanh", "sqrt", "sin", "cos", "pi")
}


@dataclass(frozen=True)
class Problem:
    formula: str
    x: Floats
    y: Floats


def _values(formula: str, x: Floats, truth: dict[str, float]) -> Floats:
    """Python works the formula out, so that the truth owes nothing to the parser."""
    return eval(formula.replace("^", "**"), {**_FUNCTIONS, **truth, "x": x})


def draw(random: np.random.Generator) -> Problem:
    x_unit, y_unit = 10 ** random.uniform(-12, 12, 2)
    even = random.random() < 0.5
    x = x_unit * (np.linspace(0.05, 1, 60) if even else np.sort(random.uniform(0.05, 1, 60)))
    terms, y = [], np.zeros(len(x))
    for number, template in enumerate(random.choice(list(_TERMS), random.integers(1, 3), False)):
        written, truth = {"a": f"a{number}"}, {f"a{number}": 1.0}
        for letter, (low, high, power) in _TERMS[template].items():
            name, constant = f"{letter}{number}", 1.0
            written[letter] = name
            if random.random() < 0.5:
                constant = float(f"{10 ** random.uniform(-30, 30):.3g}")
                written[letter] = f"({name}*{constant!r})"
            truth[name] = np.exp(random.uniform(np.log(low), np.log(high))) * x_unit**power
            truth[name] /= constant
        terms.append(template.format(**written))
        values = _values(terms[-1], x, truth)
        y += y_unit * random.uniform(0.3, 1) * random.choice([-1, 1]) * values / np.ptp(values)
    if random.random() < 0.5:
        terms.append("base")
        y += y_unit * random.normal()
    return Problem(" + ".join(terms), x, y)


def outcome(problem: Problem, loss: str) -> str:
    """Return "recovered", "not converged", "missed", or "refused" and the reason."""
    try:
        fit = fit_curve(problem.formula, problem.x, problem.y, loss)
    except InputError as error:
        return f"refused: {error}"
    if np.abs(fit.predict(problem.x) - problem.y).max() <= 1e-6 * np.ptp(problem.y):
        return "recovered"
    return "missed" if fit.converged else "not converged"


def main(runs: int = 200, seed: int = 1) -> None:
    random, counts, started = np.random.default_rng(seed), Counter[str](), perf_counter()
    for run in range(runs):
        problem, loss = draw(random), ("l1l2", "lse")[run % 2]
        counts[found := outcome(problem, loss)] += 1
        if found != "recovered":
            print(f"Run {run}, {loss}, {problem.formula}: {found}", file=sys.stderr)
    print_row(["outcome", "formulas"], header=True)
    for found, count in counts.most_common():
        print_row([found, count])
    print_row(["seconds a formula", f"{(perf_counter() - started) / runs:.2f}"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
