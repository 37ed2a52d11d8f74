"""Reading numbers off a page."""

import re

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


_CONTROLS = """
    [data-testid=stButton], [data-testid=stDownloadButton], [data-testid=stPopover],
    [data-testid=stSelectbox], [data-testid=stMultiSelect], [data-testid=stNumberInput],
    [data-testid=stTextInput], [data-testid=stTextArea], [data-testid=stSlider],
    [data-testid=stCheckbox], [data-testid=stButtonGroup], [data-testid=stFileUploader],
    [data-testid=stExpander], [data-testid=stRadio], [role=tablist], .board button, .board input"""


def clutter(page):
    """The widgets, words and numbers in view or below it, besides navigation and axis ticks."""
    widgets, text = page.evaluate(
        """selector => {
            const main = document.querySelector("[data-testid=stMainBlockContainer]");
            const shown = (node) => node.checkVisibility({ visibilityProperty: true })
                && !node.closest(".st-key-navigation, .xtick, .ytick, .autosave, style");
            const walker = document.createTreeWalker(main, NodeFilter.SHOW_TEXT), texts = [];
            while (walker.nextNode()) {
                const { parentElement, data } = walker.currentNode;
                if (shown(parentElement)) texts.push(data);
            }
            return [[...main.querySelectorAll(selector)].filter(shown).length, texts.join(" ")];
        }""",
        _CONTROLS,
    )
    numbers = re.findall(r"(?<![\w.])\d[\d.,]*", text)
    return {
        "widgets": widgets,
        "words": sum(bool(re.search(r"[^\W\d]", word)) for word in text.split()),
        "numbers": len(numbers),
    }
