"""The time and the peak memory of the command on 57 curves that share three parameters."""

import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter

from .common import print_row

FILE = Path(__file__).parents[1] / "tests" / "fixtures" / "faults" / "many_shared.csv"
CASES = {"apart": [], "sharing": ["--share", "top", "--share", "bottom", "--share", "hill"]}


def main() -> None:
    print_row(["57 logistic curves", "seconds", "peak memory of the process (MB)"], header=True)
    for name, options in CASES.items():
        command = [
            "-m",
            "l1l2lab",
            "fit",
            str(FILE),
            "--curve",
            "logistic",
            "--by",
            "drug",
            "--no-auto",
            *options,
        ]
        started = perf_counter()
        process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"The command failed for the case “{name}”.")
        print_row([name, f"{perf_counter() - started:.0f}", usage.ru_maxrss // 1024])


if __name__ == "__main__":
    main()
