"""Plotly figures. Users' text enters them only through `style.plain`."""
