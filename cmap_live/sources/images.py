"""A series of image files as a recording."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from cmap_live.config.limits import MAX_FRAME_SIDE, check_frame_size
from cmap_live.data import Frame, Image
from cmap_live.errors import InputError
from cmap_live.sources.image_names import list_images, names_images, numbers_in_names
from cmap_live.sources.pixels import ArrayPixels
from cmap_live.sources.source import Source
from cmap_live.sources.unstated_rate import rate_or_default

__all__ = ["ImageSource", "keep_in_step", "names_images"]

log = logging.getLogger(__name__)

_FULL_16_BIT_RANGE = (0.0, 65535.0)


class ImageSource:
    """One frame for each image. An unreadable image is passed over, and leaves a gap in time."""

    live = False

    def __init__(self, address: str, *, rate: float | None) -> None:
        self.address = address
        self.paths = list_images(address)
        self.numbers = list(range(1, len(self.paths) + 1))
        self.frame_count = len(self.paths)
        first = next((image for path in self.paths if (image := _decode(path)) is not None), None)
        if first is None:
            raise InputError(f"{address}: none of its {len(self.paths)} images can be read")
        self._deep_range = _FULL_16_BIT_RANGE if first.dtype == np.uint8 else _range_to_show(first)
        self.rate = rate_or_default(rate, address)

    def frames(self) -> Iterator[Frame]:
        for number, path in zip(self.numbers, self.paths, strict=True):
            image = _decode(path)
            if image is None:
                log.warning("%s cannot be read as an image, and is passed over", path)
                continue
            size = (image.shape[1], image.shape[0])
            yield Frame(number, (number - 1) / self.rate, size, ArrayPixels(self._to_8_bits(image)))

    def _to_8_bits(self, image: np.ndarray) -> Image:
        if image.dtype == np.uint8:
            return image
        low, high = self._deep_range
        scaled = (np.nan_to_num(image.astype(np.float32)) - low) * (255 / (high - low))
        return scaled.round().clip(0, 255).astype(np.uint8)


def keep_in_step(sources: Sequence[Source]) -> None:
    """Where image series differ in length, take gaps in their numbering for lost frames.

    Series of one length pair up one by one, however they are numbered.
    """
    series = [source for source in sources if isinstance(source, ImageSource)]
    if len({source.frame_count for source in series}) < 2:
        return
    for source in series:
        numbers = numbers_in_names(source.paths)
        if numbers and numbers != source.numbers:
            lost = numbers[-1] - len(numbers)
            log.warning("%s: the numbering skips %d images, taken for lost frames", source.address, lost)
            source.numbers = numbers


def _decode(path: Path) -> np.ndarray | None:
    """Return BGR at the file's own depth, or None."""
    from PIL import Image as Pillow  # reads the size from the header alone, which OpenCV cannot

    try:
        with warnings.catch_warnings(action="ignore"), Pillow.open(path) as header:
            size = header.size
        content = np.fromfile(path, np.uint8)  # cv2.imread fails outside ASCII on Windows
    except Pillow.DecompressionBombError:
        raise InputError(f"{path}: larger than the limit of {MAX_FRAME_SIDE} px a side") from None
    except (OSError, ValueError):
        return None
    check_frame_size(size, str(path))
    return cv2.imdecode(content, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH)


def _range_to_show(first: np.ndarray) -> tuple[float, float]:
    """Thermal and 12-bit cameras fill a sliver of 16 bits. One range for all frames avoids flicker."""
    finite = np.nan_to_num(first)
    low, high = float(finite.min()), float(finite.max())
    if first.dtype == np.uint16 and high - low > _FULL_16_BIT_RANGE[1] / 4:
        return _FULL_16_BIT_RANGE
    if high == low:
        return 0.0, max(2 * high, 1.0)
    margin = (high - low) / 4  # room for people warmer or darker than the first frame
    return low - margin, high + margin
