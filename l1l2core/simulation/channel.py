"""Signal recovery: each block f of p values is sent as Xf, and decoding is regression.

All blocks share X, so one QR factorisation serves a batch of them: Douglas–Rachford splitting
needs only the projection on the range of X, and the loss's proximal step.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..checkpoints import checkpoint
from ..linalg import inverse
from ..validation import Floats, Mask, as_between, as_size
from .data import Contaminated, make_design, random_stream

GROSS_SIZE = 30.0  # the sd of a gross error; a value sent has an sd of about 4
_THRESHOLD = 2.5  # of the proximal step, in median residuals; only the speed depends on it
_MOST_STEPS, _STEPS_A_ROUND = 1200, 20
# A block has converged when a round moves its fit by less than this share of its noise.
_SETTLED = {"l1": 0.01, "l1l2": 0.002}


@dataclass(frozen=True, eq=False)
class Decoded:
    """This holds the decoded blocks.

    `values` and the gross errors `s` have one column for each block, and `converged` has one entry
    for each.
    """

    values: Floats
    s: Floats
    converged: Mask


class Code:
    """A Code is an n × p Gaussian matrix that both the sender and the receiver know."""

    def __init__(self, n: int, p: int, seed: int = 0) -> None:
        self.X = make_design(n, p, seed=seed)
        self.Q, triangle = np.linalg.qr(self.X)
        self.to_values = inverse(triangle) @ self.Q.T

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

    def decode(self, received: Floats, sigma: float) -> dict[str, Decoded]:
        """Decode the received blocks by ℓ1□ℓ2, ℓ1 and least squares. Return each by name."""
        sigma, none = as_between(sigma, "The threshold sigma (σ)", 0), np.zeros_like(received)
        squares = Decoded(self.to_values @ received, none, np.ones(received.shape[1], dtype=bool))
        start = received - self.X @ squares.values
        floor = 1e-14 * float(np.abs(received).max()) + 1e-300
        l1, dual, l1_converged = self.split(start, none, 0.0, floor)
        dual = np.where(np.median(np.abs(l1), axis=0) > sigma, dual, (l1 / sigma).clip(-1, 1))
        huber, _, converged = self.split(l1, dual, sigma, floor)
        return {
            "l1l2": Decoded(
                self.to_values @ (received - huber), huber - huber.clip(-sigma, sigma), converged
            ),
            "l1": Decoded(self.to_values @ (received - l1), l1, l1_converged),
            "lse": squares,
        }

    def split(
        self, residual: Floats, dual: Floats, sigma: float, floor: float
    ) -> tuple[Floats, Floats, Mask]:
        """Find, for each block, the best residual that differs from this one by a codeword.

        Return those residuals, their dual points, and whether each block converged. The best
        residual has the least of Huber's loss divided by σ.

        That loss is ℓ1's at σ = 0. The dual point lies in [−1, 1], and is orthogonal to X.
        """
        residual = residual.copy()
        dual = dual.copy()
        going = np.ones(residual.shape[1], dtype=bool)
        Q = self.Q.astype(np.float32)
        for _ in range(_MOST_STEPS // _STEPS_A_ROUND):
            checkpoint()
            r = residual[:, going]
            unit = np.maximum(_THRESHOLD * np.median(np.abs(r), axis=0), max(sigma, floor))
            # A round works in single precision, in units of the present noise. Far rows act alike.
            start = (r / unit).clip(-1e3, 1e3).astype(np.float32)
            u = dual[:, going].astype(np.float32)
            shrink, moved = (1 / (1 + sigma / unit)).astype(np.float32), start
            point = start + u
            for _ in range(_STEPS_A_ROUND):
                u = point * shrink
                np.minimum(np.maximum(u, -1, out=u), 1, out=u)
                free = point - 2 * u - start
                moved = start + Q @ (Q.T @ free)
                point += 1.7 * (moved - point + u)
            change = self.Q.T @ ((moved - start) * unit)
            residual[:, going], dual[:, going] = r + self.Q @ change, u
            allowed = np.maximum(_SETTLED["l1l2" if sigma else "l1"] * unit, floor)
            going[going] = np.linalg.norm(change, axis=0) > allowed * len(r) ** 0.5
            if not going.any():
                break
        return residual, dual, ~going


def recovered_shares(redundancy: int, shares: Sequence[float], adversarial: bool) -> Floats:
    """Return the share of noiseless blocks that ℓ1 recovers, at each share of gross errors."""
    p, trials = 32, 12
    code, blocks = Code(redundancy * p, p), np.zeros((p, trials))
    received = np.hstack([code.send(blocks, share, 0.0, adversarial).y for share in shares])
    residual = code.split(received, np.zeros_like(received), 0.0, 1e-9)[0]
    return (
        (np.abs(code.to_values @ (received - residual)).max(axis=0) < 1e-3)
        .reshape(-1, trials)
        .mean(axis=1)
    )
