"""A 64 × 64 picture by all three fits: as one batch, and by the exact solvers block by block."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from l1l2core import Design, fit_l1, fit_l1l2, fit_lse
from l1l2core.validation import Floats
from l1l2lab.teaching.messages import lighthouse, picture_blocks
from l1l2lab.teaching.transmission import code_of

from .common import best_time, milliseconds, print_row


def _looped(design: Design, received: Floats, sigma: float) -> dict[str, Floats]:
    fits: dict[str, Callable[..., Any]] = {
        "l1l2": partial(fit_l1l2, sigma=sigma),
        "l1": fit_l1,
        "lse": fit_lse,
    }
    return {key: np.array([fit(design, y).coef for y in received.T]).T for key, fit in fits.items()}


def main() -> None:
    columns = ["gross errors", "noise", "batch (ms)", "loop (ms)", "speed-up"]
    print_row([*columns, "largest gap between their pixels"], header=True)
    code, blocks = code_of(4), picture_blocks(lighthouse())
    design = Design(code.X)
    for share, noise in ((0.3, 0.0), (0.1, 0.0), (0.1, 0.1), (0.3, 0.1), (0.5, 0.1)):
        received = code.send(blocks, share, noise).y
        batch, ours = best_time(partial(code.decode, received, 0.2))
        loop, exact = best_time(partial(_looped, design, received, 0.2))
        gap = max(np.abs(ours[key].values - exact[key]).max() for key in exact)
        times = milliseconds(batch), milliseconds(loop), f"{loop / batch:.1f}×"
        print_row([f"{share:.0%}", noise, *times, f"{gap:.1g}"])


if __name__ == "__main__":
    main()
