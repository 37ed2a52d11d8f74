"""One module for each subcommand of `l1l2`."""
