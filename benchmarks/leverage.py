"""How fast m(X) is certified, and how far exactness reaches on Gaussian designs."""

from time import process_time

from l1l2core import leverage_constants, make_design
from l1l2core.validation import Floats
from l1l2lab.models.model import Model
from l1l2lab.teaching import datasets

from .common import print_row

LINEAR_EXAMPLES = ("stackloss", "telef", "starsCYG", "hbk", "hills", "aircraft", "engel")


def _measure(name: str, X: Floats, limit: float) -> bool:
    started = process_time()
    bracket = leverage_constants(X, limit)
    exact = bracket.m_lower == bracket.m_upper
    m = f"{bracket.m_lower:,}" if exact else f"[{bracket.m_lower:,}, {bracket.m_upper:,}]"
    print_row([name, f"{len(X):,} × {X.shape[1]}", limit, f"{process_time() - started:.2f}", m])
    return exact


def main() -> None:
    print_row(["design", "n × p", "limit (s)", "time (s)", "m(X)"], header=True)
    for name in LINEAR_EXAMPLES:
        table, settings = datasets.example(name)
        _measure(name, Model.of(table, settings).X, 1)
    for n, p, limit in ((1000, 4, 5), (10_000, 3, 5), (512, 128, 20), (10**6, 10, 5)):
        _measure("Gaussian", make_design(n, p), limit)
    for n in (100, 1000):
        p = 5
        while _measure("Gaussian", make_design(n, p), 60):
            p += 1


if __name__ == "__main__":
    main()
