"""Reading numbers off a page."""

import numpy as np


def table_numbers(page, name):
    rows = page.locator(f".summary.{name} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {
        row[0]: np.array([np.nan if cell == "–" else float(cell) for cell in row[1:]])
        for row in rows
    }


def traces(page, key):
    """The y values of each named trace of a chart, as Plotly drew them."""
    chart = page.locator(f".st-key-{key} .js-plotly-plot")
    chart.locator(".legend").wait_for()
    drawn = chart.evaluate(
        "chart => chart._fullData.map(trace => [trace.name, Array.from(trace.y ?? [])])"
    )
    return {name: np.array(y, dtype=float) for name, y in drawn}
