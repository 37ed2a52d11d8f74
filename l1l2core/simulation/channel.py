"""Signal recovery: each block f of p values is sent as Xf, and decoding is regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..checkpoints import checkpoint
from ..design import Design
from ..losses import LOSSES
from ..validation import Floats, Mask, as_between, as_size
from .data import Contaminated, make_design, random_stream

GROSS_SIZE = 30.0  # the sd of a gross error; a value sent has an sd of about 4
_EXACT = 1e-8  # A value is recovered if it is off by less than this.


@dataclass(frozen=True, eq=False)
class Decoded:
    """This holds the decoded blocks.

    `values` and `residuals` have one column for each block, and `converged` has one entry for each.
    """

    values: Floats
    residuals: Floats
    converged: Mask

    def is_exact(self, sent: Floats) -> Mask:
        """Return which blocks equal those that were sent, to rounding."""
        return np.abs(self.values - sent).max(axis=0) < _EXACT


class Code:
    """A Code is an n × p Gaussian matrix that both the sender and the receiver know."""

    def __init__(self, n: int, p: int, seed: int = 0) -> None:
        self.X = make_design(n, p, seed=seed)
        self._design = Design(self.X)

    def send(
        self, blocks: Floats, share: float, noise: float, adversarial: bool = False, seed: int = 0
    ) -> Contaminated:
        """Encode the blocks, add noise and gross errors, and return what is received.

        Each block gets the same count of gross errors. Raising `share` keeps those already there.

        An adversary forges another message, on the rows where that weighs most.
        """
        (n, p), count = self.X.shape, blocks.shape[1]
        k = round(as_between(share, "The share of gross errors", -1e-9, 1) * n)
        random = random_stream(seed, 6)
        z = as_size(noise, "The noise sd") * random.standard_normal((n, count))
        sizes = GROSS_SIZE * random.standard_normal((n, count))
        priority = random.random_sample((n, count))
        if adversarial:
            sizes = self.X @ random.standard_normal((p, count)) * GROSS_SIZE / p**0.5
            priority = -np.abs(sizes)
        e = np.where(priority.argsort(axis=0).argsort(axis=0) < k, sizes, 0.0)
        return Contaminated(self.X @ blocks + z + e, z, e)

    def decode(self, received: Floats, key: str, sigma: float | None = None) -> Decoded:
        """Decode each received block by one of `ESTIMATORS`. Only ℓ1□ℓ2 needs a `sigma`."""
        fits = []
        for block in received.T:
            checkpoint()
            fits.append(LOSSES[key].solve(self._design, np.ascontiguousarray(block), sigma))
        return Decoded(
            np.column_stack([fit.coef for fit in fits]),
            np.column_stack([fit.residual for fit in fits]),
            np.array([fit.converged for fit in fits]),
        )


def recovered_shares(redundancy: int, shares: Sequence[float], adversarial: bool) -> Floats:
    """Return the share of noiseless blocks that ℓ1 recovers, at each share of gross errors."""
    p, trials = 32, 12
    code, blocks = Code(redundancy * p, p), np.zeros((p, trials))
    received = (code.send(blocks, share, 0.0, adversarial).y for share in shares)
    return np.array([code.decode(each, "l1").is_exact(blocks).mean() for each in received])
