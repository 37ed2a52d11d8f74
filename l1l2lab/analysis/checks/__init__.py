"""One object a check; `diagnosis.CHECKS` lists them."""
