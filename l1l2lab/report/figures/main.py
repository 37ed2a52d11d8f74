"""The choice of the main chart: one fit, a few groups, or a screen."""

from dataclasses import replace

import plotly.graph_objects as go

from ...features.effects.figures import height_of, is_drawn_by_effects, main_plot
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from .fits import overview_plot
from .groups import all_groups, second_predictor_plot
from .interactive import plotly_figure
from .screen import is_overlaid_as_a_screen, screen_overlay


def main_figure(fits: FitSet, is_checked: bool = True, height: int = 400) -> go.Figure:
    """Draw the one fit or all groups. Unless it `is_checked`, one fit does not wait for flags."""
    if is_overlaid_as_a_screen(fits):
        return plotly_figure(screen_overlay(fits), height)
    if fits.by is not None:
        return plotly_figure(all_groups(fits), height)
    return figure_of_a_fit(
        fits.first if is_checked else replace(fits.first, is_checked=False), height
    )


def figure_of_a_fit(analysis: Analysis, height: int = 400) -> go.Figure:
    if is_drawn_by_effects(analysis):
        plot = main_plot(analysis)
    else:
        plot = second_predictor_plot(analysis) or overview_plot(analysis, "sigma")
    return plotly_figure(plot, height_of(plot, height))
