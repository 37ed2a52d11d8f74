import struct
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from l1l2core import InputError, fit_l1l2
from l1l2core.simulation.channel import Code, recovered_shares
from l1l2lab.teaching import messages
from l1l2lab.teaching.transmission import Channel, answer, transmit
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


def saved(image, kind="PNG", **options):
    image.save(file := BytesIO(), kind, **options)
    return file.getvalue()


@pytest.mark.parametrize("mode", ["I;16", "L", "LA", "P", "RGB", "RGBA"])
def test_a_picture_keeps_its_greys_at_any_depth(mode):
    if mode == "I;16":
        image = Image.fromarray((65535 * PICTURE).round().astype(np.uint16))
    else:
        image = Image.open(BytesIO(messages.png(PICTURE))).convert(mode)
    np.testing.assert_allclose(messages.own_picture(saved(image)), PICTURE, atol=0.005)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_as_pillow_turns_it(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    content = saved(Image.open(BytesIO(messages.png(PICTURE))), exif=exif)
    upright = np.asarray(ImageOps.exif_transpose(Image.open(BytesIO(content)))) / 255
    np.testing.assert_allclose(messages.own_picture(content), upright)


@given(st.sampled_from([270, 274, 282, 296, 34665]), st.integers(0, 13), st.binary(max_size=8))
def test_no_mistyped_tag_keeps_a_picture_from_being_sent(tag, kind, value):
    turned = struct.pack("<HHIHH", 274, 3, 1, 6, 0)
    mistyped = struct.pack("<HHI4s", tag, kind, 1, value)
    exif = b"Exif\0\0II*\0" + struct.pack("<IH", 8, 2) + turned + mistyped + bytes(4)
    picture = messages.own_picture(saved(Image.new("L", (80, 60), 51), "JPEG", exif=exif))
    np.testing.assert_allclose(picture, 0.2, atol=0.01)


def test_a_text_that_arrives_whole_is_not_called_lost():
    channel = Channel(percent=40)
    sent = transmit(messages.text_blocks("Hello class, this is a line"), channel, True)
    assert messages.blocks_text(sent.decoded["l1"].values) == "Hello class, this is a line"
    assert answer(sent, channel).startswith("At least 40%")


def test_the_error_is_that_of_the_picture_as_it_is_drawn():
    sent = transmit(messages.picture_blocks(PICTURE), Channel())
    drawn = messages.png(messages.blocks_picture(sent.decoded["lse"].values))
    difference = np.asarray(Image.open(BytesIO(drawn))) / 255 - PICTURE
    assert sent.error("lse") == pytest.approx(np.sqrt(np.mean(difference**2)), abs=0.002)


@pytest.mark.parametrize(
    ("channel", "opening"),
    [
        (Channel(), "At least 30%"),
        (Channel(adversarial=True), "Less than 30%"),
        (Channel(percent=55), "Less than 55%"),
        (Channel(noise=0.1), "With noise no fit is exact"),
    ],
)
def test_the_answer_follows_the_channel(channel, opening):
    sent = transmit(messages.picture_blocks(PICTURE), channel)
    assert answer(sent, channel).startswith(opening)
    assert (sent.caption("l1") == "exact") == opening.startswith("At least")
