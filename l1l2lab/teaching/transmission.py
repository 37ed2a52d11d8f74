"""A message through the channel, and the figures of what became of it."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from l1l2core import leverage_constants
from l1l2core.fits import ESTIMATORS
from l1l2core.simulation.channel import Code, Decoded, recovered_shares
from l1l2core.validation import Floats

from ..common.phrases import number, plural
from ..report.figures.interactive import figure, points
from ..report.figures.residuals import stems
from ..report.figures.style import OUTLIER, TRUTH
from ..spec.fits import fit_label
from .messages import BLOCK

REDUNDANCIES, MOST_PERCENT = (2, 3, 4, 6, 8), 60
_MAPPED_SHARES = np.arange(0, MOST_PERCENT + 1, 5) / 100


@dataclass(frozen=True)
class Channel:
    percent: int = 30  # of the values that get a gross error
    noise: float = 0.0
    sigma: float = 0.2
    redundancy: int = 4
    adversarial: bool = False


class Transmission(NamedTuple):
    channel: Channel
    blocks: Floats
    errors: Floats
    decoded: dict[str, Decoded]
    is_text: bool = False

    def decodings_for(self, blocks: Floats, channel: Channel) -> dict[str, Decoded]:
        """Return those of its decodings that these blocks would get from this channel too."""
        has_the_same_errors = replace(self.channel, sigma=channel.sigma) == channel
        if not (has_the_same_errors and np.array_equal(self.blocks, blocks)):
            return {}
        if self.channel == channel:
            return self.decoded
        return {key: each for key, each in self.decoded.items() if key != "l1l2"}

    def error(self, key: str) -> float:
        """Return the rms error of one fit's decoding as it is drawn, with greys from 0 to 1."""
        return float(np.sqrt(np.mean(np.square(self.decoded[key].values.clip(0, 1) - self.blocks))))

    def wrong_bits(self, key: str) -> int:
        return int(np.sum((self.decoded[key].values > 0.5) != (self.blocks > 0.5)))

    def exact_blocks(self, key: str) -> int:
        return int(self.decoded[key].is_exact(self.blocks).sum())

    def caption(self, key: str) -> str:
        if self.is_text:
            return f"{self.wrong_bits(key):,} of {self.blocks.size:,} bits wrong"
        if self.exact_blocks(key) == self.blocks.shape[1]:
            return "exact"
        return f"error {number(self.error(key), 2)}"


@cache
def code_of(redundancy: int) -> Code:
    return Code(redundancy * BLOCK, BLOCK)


@cache
def proven_count(redundancy: int) -> int:
    """Return a proven lower bound on m(X) for the code with this redundancy."""
    return leverage_constants(code_of(redundancy).X, 1.0).m_lower


def transmit(
    blocks: Floats, channel: Channel, is_text: bool = False, earlier: Transmission | None = None
) -> Transmission:
    """Send the blocks and decode them. The `earlier` decodings are kept where they still hold."""
    code = code_of(channel.redundancy)
    received = code.send(blocks, channel.percent / 100, channel.noise, channel.adversarial)
    kept = earlier.decodings_for(blocks, channel) if earlier else {}
    decoded = {
        key: kept.get(key) or code.decode(received.y, key, channel.sigma) for key in ESTIMATORS
    }
    return Transmission(channel, blocks, received.e, decoded, is_text)


def answer(sent: Transmission) -> str:
    """Return how much garbage the message survives, as far as this transmission shows."""
    channel = sent.channel
    if sent.is_text:
        wrong = sent.wrong_bits("l1")
        found = f"ℓ1 gets {plural(wrong, 'bit')} wrong, and least squares {sent.wrong_bits('lse')}."
        if wrong:
            return f"Less than {channel.percent}% at these settings. {found} Lower the errors."
        return f"At least {channel.percent}% at these settings. {found} Raise the errors."
    if channel.noise:
        return (
            "With noise no fit is exact, so compare the errors under the pictures. Set the noise "
            "to 0 to see where exact recovery ends."
        )
    blocks, exact = sent.blocks.shape[1], sent.exact_blocks("l1")
    kind = "adversarial" if channel.adversarial else "random"
    found = (
        f"At {channel.redundancy} times redundancy and {channel.percent}% {kind} errors, ℓ1 "
        f"recovers {exact} of {plural(blocks, 'block')} exactly, and least squares "
        f"{sent.exact_blocks('lse')}."
    )
    if exact == blocks:
        return f"At least {channel.percent}%. {found} Raise the errors until ℓ1 loses a block."
    return f"Less than {channel.percent}%. {found} Lower the errors until ℓ1 is exact."


def block_figure(sent: Transmission, block: int) -> go.Figure:
    e, found = sent.errors[:, block], sent.decoded["l1l2"]
    residual, sigma = found.residuals[:, block], sent.channel.sigma
    places, s = np.arange(1, len(e) + 1), residual - residual.clip(-sigma, sigma)
    label = "s, found by " + fit_label("l1l2", bool(found.converged[block]))
    injected = points(
        places[e != 0],
        e[e != 0],
        places[e != 0],
        "Injected error e",
        color=TRUTH,
        symbol="x",
        size=6,
    )
    return figure(
        [stems(places, 0 * s, s, label, OUTLIER), injected | {"type": "scatter"}],
        f"Value sent, in block {block + 1}",
        "Error",
        height=220,
    )


@cache
def _recovery(adversarial: bool) -> list[list[float]]:
    return [
        (100 * recovered_shares(each, _MAPPED_SHARES.tolist(), adversarial)).round().tolist()
        for each in REDUNDANCIES
    ]


def recovery_map(adversarial: bool) -> go.Figure:
    trace = {
        "type": "heatmap",
        "name": "the percentage of blocks that ℓ1 recovers exactly",
        "x": 100 * _MAPPED_SHARES,
        "y": [f"{each}×" for each in REDUNDANCIES],
        "z": _recovery(adversarial),
        "texttemplate": "%{z}",
        "colorscale": [[0, "#F4F4F4"], [1, "#6BB5E3"]],  # Both ends are light, for dark numbers.
        "textfont": {"color": "#111111"},
        "zmin": 0,
        "zmax": 100,
        "showscale": False,
        "hoverinfo": "skip",
    }
    return figure([trace], "Gross errors (%)", "Redundancy", height=280, showlegend=False)
