"""The size of the noise and the step of its recording, which the solvers and the tests both need."""
