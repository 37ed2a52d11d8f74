"""The one file reader: bytes → text or a sheet → a grid of cells → a layout → typed columns."""
