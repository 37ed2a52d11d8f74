"""Streamlit widgets and the visitor's state. Users' text reaches a page only through `show`."""
