"""The choice of the main chart: one fit, a few groups, or a screen."""

from dataclasses import replace

import plotly.graph_objects as go

from ...models.fit_set import FitSet
from .fits import overview
from .groups import all_groups, by_second_predictor
from .interactive import plotly_figure
from .screen import screen_overlay


def main_figure(fits: FitSet, is_checked: bool = True) -> go.Figure:
    """Draw the one fit or all groups. Unless it `is_checked`, one fit does not wait for flags."""
    if fits.is_screen:
        return plotly_figure(screen_overlay(fits))
    if fits.by is not None:
        return plotly_figure(all_groups(fits))
    if not is_checked:
        return overview(replace(fits.first, is_checked=False))
    return by_second_predictor(fits.first) or overview(fits.first)
