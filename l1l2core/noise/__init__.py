"""This estimates the noise's size and y's recording step, for the solvers and the inference."""
