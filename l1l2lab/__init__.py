"""Tables, figures, reports and the `l1l2` command. Only `open_analysis` is public."""

import os

from l1l2core.validation import Floats

__all__ = ["open_analysis"]


def open_analysis(path: str | os.PathLike[str]) -> tuple[Floats, Floats, float]:
    """The X, y and σ that a saved analysis fits, after injection and weighting."""
    from .storage.saved import load_analysis  # here, so that importing the package stays light

    with open(path, "rb") as file:
        analysis = load_analysis(file.read())
    return analysis.model.design.X, analysis.sample.target, analysis.sigma
