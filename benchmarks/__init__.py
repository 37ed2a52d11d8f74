"""Measurements for docs/performance.md. Run each as `python -m benchmarks.NAME`."""

import os

# Equal thread counts for us and for every peer, R included; set before NumPy loads.
THREADS = os.environ.get("BENCHMARK_THREADS", "1")
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = THREADS
