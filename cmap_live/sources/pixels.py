"""Pixels that are already decoded."""

import cv2
import numpy as np

from cmap_live.data import Image, Size


class ArrayPixels:
    """A BGR array, scaled on request."""

    def __init__(self, bgr: Image) -> None:
        self._bgr = bgr

    def __call__(self, size: Size, /) -> Image:
        image: np.ndarray = self._bgr
        # Bilinear scaling by exactly half is an area average, and far quicker than INTER_AREA at odd ratios.
        while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1]:
            image = cv2.resize(image, (image.shape[1] // 2, image.shape[0] // 2))
        if image.shape[1::-1] != size:
            image = cv2.resize(image, size)
        return image
