import struct
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from l1l2core import InputError, fit_l1
from l1l2core.simulation.channel import Code, recovered_shares
from l1l2lab.teaching import messages
from l1l2lab.teaching.transmission import (
    MOST_PERCENT,
    REDUNDANCIES,
    Channel,
    answer,
    code_of,
    transmit,
)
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
def test_each_block_is_decoded_to_its_optimum(seed, share, noise, adversarial):
    code = Code(48, 12, seed)
    y = code.send(np.random.default_rng(seed).random((12, 3)), share, noise, adversarial, seed).y
    l1, huber = (y - code.X @ code.decode(y, key, 0.5).values for key in ("l1", "l1l2"))
    best = [highs_l1(code.X, each) for each in y.T]
    np.testing.assert_allclose(np.abs(l1).sum(axis=0), best, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(code.X.T @ huber.clip(-0.5, 0.5), 0, atol=1e-7)


@pytest.mark.parametrize("adversarial", [False, True])
@pytest.mark.parametrize("redundancy", REDUNDANCIES)
def test_the_count_of_exact_blocks_is_that_of_an_exact_solver(redundancy, adversarial):
    blocks, code = messages.picture_blocks(PICTURE)[:, :2], code_of(redundancy)
    for percent in range(0, MOST_PERCENT + 1, 5):
        sent = transmit(blocks, Channel(percent, 0.0, 60.0, redundancy, adversarial))
        y = code.X @ blocks + sent.errors
        best = np.array([fit_l1(code.X, each).objective for each in y.T])
        # ℓ1 recovers a block just if the true one has the least loss.
        count = np.sum(np.abs(sent.errors).sum(axis=0) < best + 1e-7)
        assert f"ℓ1 recovers {count} of 2 blocks" in answer(sent), percent


@pytest.mark.parametrize(("redundancy", "percent"), [(2, 20), (3, 33), (4, 42), (6, 50), (8, 56)])
def test_where_recovery_ends_the_count_is_that_of_an_independent_solver(redundancy, percent):
    blocks, X = messages.picture_blocks(PICTURE)[:, :3], code_of(redundancy).X
    sent = transmit(blocks, Channel(percent, redundancy=redundancy))
    best = np.array([highs_l1(X, each) for each in (X @ blocks + sent.errors).T])
    assert sent.exact_blocks("l1") == np.sum(np.abs(sent.errors).sum(axis=0) < best + 1e-5)


def test_with_half_the_values_wrong_eightfold_redundancy_recovers_the_picture():
    sent = transmit(messages.picture_blocks(PICTURE), Channel(percent=50, redundancy=8))
    assert "ℓ1 recovers 32 of 32 blocks" in answer(sent) and sent.caption("l1") == "exact"
    assert recovered_shares(8, [0.5], False)[0] > 0.7


@pytest.mark.parametrize("change", [{"sigma": 6.0}, {"percent": 45}, {"noise": 1.0}, {}])
def test_an_earlier_transmission_changes_no_result(change):
    blocks = messages.picture_blocks(PICTURE)[:, :2]
    earlier = transmit(blocks, Channel(noise=0.1))
    channel = replace(earlier.channel, **change)
    for new in (blocks, blocks[::-1]):
        kept, fresh = transmit(new, channel, earlier=earlier), transmit(new, channel)
        for key, found in fresh.decoded.items():
            np.testing.assert_array_equal(kept.decoded[key].values, found.values)


@pytest.mark.parametrize("size", [(640, 160), (160, 640), (4000, 10)])
def test_a_picture_that_is_not_square_is_sent_whole(size):
    image = Image.new("L", size, 128)
    is_wide, (width, height) = size[0] > size[1], size
    image.paste(0, (0, 0, width // 16, height) if is_wide else (0, 0, width, height // 16))
    picture = messages.own_picture(saved(image))
    along = picture.min(axis=0 if is_wide else 1)
    assert along[:3].max() < 0.05 and along[6:] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    "text", ["5\u00a0km", "👩\u200d🔬", "می\u200cخواهم", "a\tb", "日本\u3000語", "🫨"]
)
def test_valid_text_arrives_as_it_was_typed(text):
    assert messages.blocks_text(messages.text_blocks(text)) == text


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
    np.testing.assert_allclose(picture[8:-8, 8:-8], 0.2, atol=0.01)


def test_a_text_that_arrives_whole_is_not_called_lost():
    channel = Channel(percent=40)
    sent = transmit(messages.text_blocks("Hello class, this is a line"), channel, True)
    assert messages.blocks_text(sent.decoded["l1"].values) == "Hello class, this is a line"
    assert answer(sent).startswith("At least 40%")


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
    assert answer(sent).startswith(opening)
    assert (sent.caption("l1") == "exact") == opening.startswith("At least")


@pytest.mark.parametrize("noise", [0.03, 0.1, 0.3, 1.0, 3.0])
def test_with_noise_the_fit_that_the_manual_names_leads(noise):
    sent = transmit(messages.picture_blocks(PICTURE), Channel(percent=10, noise=noise))
    assert min(sent.decoded, key=sent.error) == ("l1l2" if noise >= 0.3 else "l1")
