"""What a Pillow image says beyond its samples. Pillow is imported only where such an image is at hand."""

from __future__ import annotations

from typing import Any

_AS_THEY_ARE = {"L", "LA", "RGB", "RGBA", "F", "I", "I;16", "I;16L", "I;16B"}
_ORIENTATION, _EXIF_FOLDER, _FOCAL_LENGTH_35MM = 0x0112, 0x8769, 0xA405


def is_pillow(image: Any) -> bool:
    return hasattr(image, "getbands")


def orientation(image: Any) -> int:
    """The EXIF tag that has yet to be applied. Pillow applies a TIFF's own as it loads it."""
    image.load()
    tag = image.getexif().get(_ORIENTATION, 1)
    return int(tag) if tag in range(1, 9) else 1


def focal_length(image: Any) -> float | None:
    """The 35 mm equivalent."""
    length = image.getexif().get_ifd(_EXIF_FOLDER).get(_FOCAL_LENGTH_35MM)
    return float(length) if isinstance(length, int) and length > 0 else None


def xmp(image: Any) -> bytes:
    packet = image.info.get("xmp", b"")
    return packet if isinstance(packet, bytes) else b""


def upright(image: Any) -> Any:
    """The picture as a viewer shows it, in grey or RGB. Any second or fourth channel is straight alpha."""
    if orientation(image) != 1:
        from PIL import ImageOps

        image = ImageOps.exif_transpose(image)
    if image.mode in _AS_THEY_ARE:
        return image
    # Pillow has ``has_transparency_data`` only from 10.1 on.
    palette = image.palette.mode if image.mode == "P" and image.palette else ""
    color = "RGBA" if "transparency" in image.info or {image.mode, palette} & {"PA", "RGBa", "RGBA"} else "RGB"
    return image.convert({"1": "L", "La": "LA"}.get(image.mode, color))
