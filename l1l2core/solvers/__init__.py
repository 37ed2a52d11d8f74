"""The algorithms behind the fits. They work in the coordinates of `Design.basis`."""
