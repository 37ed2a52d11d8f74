"""An analysis as sentences, tables, figures and reports."""
