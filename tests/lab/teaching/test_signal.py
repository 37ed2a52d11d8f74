from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from l1l2core import InputError, fit_l1l2
from l1l2core.simulation.channel import Code, recovered_shares
from l1l2lab.teaching import messages
from l1l2lab.teaching.transmission import Channel, transmit
from tests.support import highs_l1, seeds

PICTURE = messages.lighthouse()


def pixels(channel):
    sent = transmit(messages.picture_blocks(PICTURE), channel)
    assert all(found.converged.all() for found in sent.decoded.values())
    return {key: messages.blocks_picture(found.values) for key, found in sent.decoded.items()}


def test_l1_recovers_every_pixel_when_three_values_in_ten_are_garbage():
    decoded = pixels(Channel(percent=30, noise=0.0, redundancy=4))
    np.testing.assert_allclose(decoded["l1"], PICTURE, rtol=0, atol=1e-9)
    assert np.abs(decoded["lse"] - PICTURE).mean() > 0.3


@pytest.mark.parametrize("noise", [0.1, 0.3])
def test_with_noise_the_error_is_under_a_tenth_of_least_squares(noise):
    decoded = pixels(Channel(percent=10, noise=noise, sigma=2 * noise))
    errors = {key: np.linalg.norm(each - PICTURE) for key, each in decoded.items()}
    assert errors["l1l2"] < errors["lse"] / 10


def test_an_adversary_needs_fewer_errors_than_chance():
    assert recovered_shares(4, [0.0, 0.22], False).tolist() == [1, 1]
    assert recovered_shares(4, [0.0, 0.3], True).tolist() == [1, 0]


@settings(max_examples=10)
@given(seeds, st.floats(0, 0.6), st.sampled_from([0.0, 0.1, 2.0]), st.booleans())
def test_a_batch_reaches_the_optimum_of_each_block(seed, share, noise, adversarial):
    code = Code(48, 12, seed)
    y = code.send(np.random.default_rng(seed).random((12, 3)), share, noise, adversarial, seed).y
    found = code.decode(y, 0.5)
    for block, each in enumerate(y.T):
        loss = np.abs(each - code.X @ found["l1"].values[:, block]).sum()
        assert loss == pytest.approx(highs_l1(code.X, each), rel=0.02, abs=1e-7)
        ours, exact = (
            np.abs(each - code.X @ coef)
            for coef in (found["l1l2"].values[:, block], fit_l1l2(code.X, each, 0.5).coef)
        )
        huber = [np.where(r < 0.5, r * r, r - 0.25).sum() for r in (ours, exact)]
        assert huber[0] == pytest.approx(huber[1], rel=0.01, abs=1e-7)


def test_a_picture_of_ones_own_is_checked_before_it_is_decoded(monkeypatch):
    Image.new("RGB", (300, 200), "white").save(file := BytesIO(), "PNG")
    assert (messages.own_picture(file.getvalue()) == np.ones((64, 64))).all()
    with pytest.raises(InputError, match="damaged"):
        messages.own_picture(file.getvalue()[:60])
    monkeypatch.setenv("L1L2_MAX_PIXELS", "50000")
    with pytest.raises(InputError, match=r"60,000 pixels.*Scale it down"):
        messages.own_picture(file.getvalue()[:60])
