"""Data that come with the app: classic examples, generated data, and the counterexample."""

from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np

from l1l2core import make_design
from l1l2core.curves.catalogue import CURVES
from l1l2core.simulation.data import random_stream
from l1l2core.validation import as_count, as_size

from ..editing.from_options import spec_for
from ..models.model import generating_formula
from ..question.fit_options import FitOptions
from ..reading.limits import enforce, limit
from ..reading.memory import memory_of_fits, needs_memory
from ..reading.reader import read_table
from ..reading.table import Recipe, Table
from ..spec.formula import HIGHEST_DEGREE, Formula
from ..spec.spec import Injection, Spec

# File name: what it is, its source, and the R package it was exported from.
EXAMPLES = {
    "inhibitor": ("Dose–response with one slipped decimal", "simulated for this app", ""),
    "DNase": ("An ELISA standard curve", "Davidian and Giltinan (1995)", "datasets"),
    "Puromycin": (
        "Enzyme rates in two groups",
        "Treloar (1974); Bates and Watts (1988)",
        "datasets",
    ),
    "stackloss": ("Ammonia lost by a nitric acid plant", "Brownlee (1965)", "datasets"),
    "telef": (
        "Calls from Belgium, some years misrecorded",
        "Rousseeuw and Leroy (1987)",
        "robustbase",
    ),
    "starsCYG": (
        "Stars, with four giants far out in x",
        "Rousseeuw and Leroy (1987)",
        "robustbase",
    ),
    "hbk": (
        "Built to mislead: ten wrong rows hide behind each other",
        "Hawkins, Bradu and Kass (1984)",
        "robustbase",
    ),
    "hills": ("Record times of Scottish hill races", "Atkinson (1986)", "MASS"),
    "aircraft": ("Cost of single-engine aircraft", "Gray (1985)", "robustbase"),
    "engel": (
        "Food spending against income",
        "Engel (1857); Koenker and Bassett (1982)",
        "quantreg",
    ),
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "inhibitor": {"curve": "logistic"},
    "DNase": {"curve": "logistic"},
    "Puromycin": {"curve": "saturation", "by": "state"},
}
# The noise is injected like the outliers, so that a change of it leaves the design as it is.
# The seeds are ones on which all three fits can be told apart.
FIRST_RECIPE = Recipe(n=40, noise=0.0, seed=4)
FIRST_INJECTION = Injection(noise=2.0, count=6, size=12.0, seed=352)


def example(name: str) -> tuple[Table, Spec]:
    about, source, package = EXAMPLES[name]
    content = (files("l1l2lab") / "examples" / f"{name}.csv").read_bytes()
    credit = f"{about}. Source: {source}" + (f", from R's {package} package." if package else ".")
    table = replace(read_table(content, name).table, credit=credit, notes=())
    return table, spec_for(table, FitOptions(no_auto=True, **_OPTIONS.get(name, {})), None)[0]


def generated(recipe: Recipe, injection: Injection) -> tuple[Table, Spec]:
    """An intercept and p − 1 predictors, or powers of one; the true f is 1, 2, −3, 1, 2, −3, …"""
    if recipe.design in CURVES:
        return _generated_curve(recipe, injection)
    polynomial = recipe.design == "polynomial"
    if polynomial:
        p = 1 + as_count(recipe.p - 1, "The degree", 1, HIGHEST_DEGREE)
    else:
        p = 1 + as_count(recipe.p - 1, "The number of predictors", 1, limit("MAX_TERMS") - 1)
    n = as_count(recipe.n, "The number of rows", p + 1)
    enforce("MAX_CELLS", n * p, "The design has {} cells", "Ask for fewer rows or predictors")
    needs_memory(memory_of_fits(n, p))
    X = make_design(n, p, recipe.design, seed=recipe.seed)
    X[:, 0] = 1.0
    truth = np.resize([1.0, 2.0, -3.0], p)
    noise = as_size(recipe.noise, "The noise sd") * random_stream(recipe.seed, 4).standard_normal(n)
    columns = {"x": X[:, 1]} if polynomial or p == 2 else {f"x{j}": X[:, j] for j in range(1, p)}
    table = Table.of_numbers(
        f"Generated data ({recipe.design})", columns | {"y": X @ truth + noise}
    )
    table = replace(table, recipe=recipe, truth=tuple(truth.tolist()))
    return table, Spec(generating_formula(table), injection)


def regenerated(
    table: Table, spec: Spec, recipe: Recipe, injection: Injection
) -> tuple[Table, Spec]:
    """Return other generated data, with the σ of these and as many outliers as there is room for.

    A new draw of the same design keeps the model too.
    """
    count, wrong_x = (min(each, max(recipe.n, 0)) for each in (injection.count, injection.wrong_x))
    new_table, new = generated(recipe, replace(injection, count=count, wrong_x=wrong_x, planted=()))
    if table.recipe and (table.recipe.design, table.recipe.p) == (recipe.design, recipe.p):
        new = replace(new, formula=spec.formula.by_hand)
    return new_table, replace(new, sigma=spec.sigma, multiple=spec.multiple)


def _generated_curve(recipe: Recipe, injection: Injection) -> tuple[Table, Spec]:
    curve = CURVES[recipe.design]
    truth = tuple(map(float, curve.example))
    n = as_count(recipe.n, "The number of rows", len(truth) + 1)
    enforce("MAX_CELLS", n * len(truth), "The design has {} cells", "Ask for fewer rows")
    needs_memory(memory_of_fits(n, len(truth)))
    x = np.geomspace(0.01, 10, n) if curve.on_doses else np.linspace(0, 10, n)
    noise = as_size(recipe.noise, "The noise sd") * random_stream(recipe.seed, 4).standard_normal(n)
    y = curve.predict(x[:, None], np.array(truth)) + noise
    table = replace(
        Table.of_numbers(f"Generated data ({recipe.design})", {"x": x, "y": y}),
        recipe=recipe,
        truth=truth,
    )
    return table, Spec(generating_formula(table), injection)


def counterexample() -> tuple[Table, Spec]:
    """41 measurements of zero on which the bounds printed in the paper fail."""
    table = Table.of_numbers("Counterexample", {"y": np.repeat([-23.0, 4, 1, 0], [1, 1, 19, 20])})
    table = replace(table, credit="These numbers were made to refute the paper's printed bound.")
    return table, Spec(Formula("y", ()), Injection(planted=((1, 100.0),)), sigma=0.1)
