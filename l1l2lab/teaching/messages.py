"""What the Signal page sends: a picture or a line of text, as blocks of values from 0 to 1."""

import re
import warnings
from dataclasses import dataclass, replace
from io import BytesIO

import numpy as np
from PIL import ExifTags, Image

from l1l2core import InputError
from l1l2core.validation import Floats

from ..reading.limits import enforce, limit

SIDE, BLOCK_SHAPE = 64, (8, 16)
BLOCK = BLOCK_SHAPE[0] * BLOCK_SHAPE[1]
MOST_LETTERS = 120
_CONTROL_CODES = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]")  # Only wrong bits give these.
_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
# Pillow's own exif_transpose writes every tag back, and fails on any that has the wrong type.
_TO_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


def lighthouse() -> Floats:
    """Draw the default picture, a lighthouse that sends its beam over the sea."""
    row, column = np.mgrid[:SIDE, :SIDE].astype(float)
    picture = 0.15 + 0.3 * row / SIDE
    picture[(np.abs(row - 15) < (column - 18) / 5) & (column > 21)] = 0.8
    picture[(np.hypot(row - 32, column - 51) < 5) & (np.hypot(row - 30.5, column - 53.5) > 4.5)] = (
        1.0
    )
    sea = row > 47 + np.sin(column / 2.5)
    picture[sea] = (0.22 + 0.13 * np.sin(row * 1.6 + 2 * np.sin(column / 3)))[sea]
    picture[np.hypot((row - 62) * 1.5, column - 17) < 19] = 0.05
    tower = (np.abs(column - 18) < 3.5 + (row - 19) / 11) & (row > 18) & (row < 53)
    picture[tower] = np.where(row // 6 % 2, 0.95, 0.0)[tower]
    picture[12:19, 15:22] = 1.0
    picture[(row < 12) & (np.abs(column - 18) < row - 6)] = 0.0
    return (255 * picture).round() / 255


@dataclass(frozen=True)
class Message:
    """What the user has given, of which the last is sent. `picture` is its grey bytes, in hex."""

    text: str = ""
    picture: str = ""
    sends_text: bool = False

    def __post_init__(self) -> None:
        if len(bytes.fromhex(self.picture)) not in (0, SIDE * SIDE):
            raise ValueError("the picture has another size")

    def with_text(self, text: str) -> "Message":
        return replace(self, text=text, sends_text=bool(text.strip()))

    def with_picture(self, picture: Floats | None) -> "Message":
        if picture is None:
            return Message(self.text).with_text(self.text)
        return Message(self.text, (255 * picture).round().astype(np.uint8).tobytes().hex())

    def blocks(self) -> Floats:
        if self.sends_text:
            return text_blocks(self.text.strip())
        if not self.picture:
            return picture_blocks(lighthouse())
        greys = np.frombuffer(bytes.fromhex(self.picture), np.uint8)
        return picture_blocks(greys.reshape(SIDE, SIDE) / 255)


def own_picture(content: bytes) -> Floats:
    """Return a user's whole picture, in grey. Its size is checked before it is decoded."""
    enforce("MAX_PICTURE_MB", len(content) / 2**20, "The picture has {} MB", "Save a smaller one")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(BytesIO(content), formats=_FORMATS) as image,
        ):
            enforce(
                "MAX_PIXELS",
                image.width * image.height,
                "The picture has {} pixels",
                "Scale it down",
            )
            image.draft("L", (4 * SIDE, 4 * SIDE))
            orientation = _orientation(image)
            square = _in_a_square(_in_grey(image))
            if orientation in _TO_UPRIGHT:
                square = square.transpose(_TO_UPRIGHT[orientation])
            return np.asarray(square, float) / 255
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(
            f"The picture has far over {limit('MAX_PIXELS'):,} pixels. Scale it down."
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(
            "This is no PNG, JPEG, GIF, BMP or WebP picture, or it is damaged. Save it as PNG."
        ) from None


def _in_a_square(image: Image.Image) -> Image.Image:
    """Return the whole picture at the size that is sent, with white beside its short side."""
    width, height = (max(1, round(SIDE * side / max(image.size))) for side in image.size)
    square = Image.new("L", (SIDE, SIDE), "white")
    square.paste(image.resize((width, height)), ((SIDE - width) // 2, (SIDE - height) // 2))
    return square


def _orientation(image: Image.Image) -> int:
    """Return the EXIF orientation. Damaged tags raise errors of any kind, and count as none."""
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:
        return 1


def _in_grey(image: Image.Image) -> Image.Image:
    """Return the picture in 256 greys, on white where it is transparent."""
    if image.mode.startswith("I"):  # Pillow would clip these 16 bits to 8, and not scale them.
        values = np.asarray(image)
        greys = np.where(values == image.info.get("transparency", -1), 255, values >> 8)
        return Image.fromarray(greys.astype(np.uint8))
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    return image.convert("L")


def picture_blocks(picture: Floats) -> Floats:
    """Cut a picture into blocks, counted along its rows, and return one column for each."""
    high, wide = BLOCK_SHAPE
    return picture.reshape(-1, high, SIDE // wide, wide).transpose(1, 3, 0, 2).reshape(BLOCK, -1)


def blocks_picture(blocks: Floats) -> Floats:
    high, wide = BLOCK_SHAPE
    return blocks.reshape(high, wide, -1, SIDE // wide).transpose(2, 0, 3, 1).reshape(SIDE, SIDE)


def text_blocks(text: str) -> Floats:
    """Return the bits of a text, one column for each block. Spaces fill the last block."""
    content = text[:MOST_LETTERS].encode(errors="replace")
    content += b" " * (-len(content) % (BLOCK // 8))
    return np.unpackbits(np.frombuffer(content, np.uint8)).reshape(-1, BLOCK).T.astype(float)


def blocks_text(blocks: Floats) -> str:
    text = np.packbits(blocks.T.ravel() > 0.5).tobytes().decode(errors="replace")
    return _CONTROL_CODES.sub("\ufffd", text).rstrip(" ")


def png(picture: Floats) -> bytes:
    Image.fromarray((255 * picture.clip(0, 1)).round().astype(np.uint8)).save(
        out := BytesIO(), "PNG"
    )
    return out.getvalue()
