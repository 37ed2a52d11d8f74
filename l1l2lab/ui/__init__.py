"""Streamlit widgets and the user's state. Users' text reaches a page only through `show`."""
