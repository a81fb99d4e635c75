"""Turns a picture into the inputs that a network takes."""

import re

import numpy as np

from cmap_live.data import Image, Size
from cmap_live.detection.network.layouts import Colours
from cmap_live.detection.network.onnx_file import Signature
from cmap_live.detection.network.runtime import Tensors

DEFAULT_SIDE = 640  # for a network that takes any size and names none
MAX_BATCH = 64


class Inputs:
    """One picture, and for RT-DETR and D-FINE its size. Raises ValueError for any other inputs."""

    def __init__(self, signature: Signature) -> None:
        pictures = [tensor for tensor in signature.inputs if len(tensor.shape) == 4 and tensor.type]
        self._sizes = [
            tensor for tensor in signature.inputs if tensor.shape[1:] == (2,) and "size" in tensor.name
        ]
        if len(pictures) != 1 or len(self._sizes) != len(signature.inputs) - 1:
            raise ValueError("it does not take one picture")
        self.picture = pictures[0]
        self._batch, *sides = self.picture.shape
        self._channels_last = sides[2] == 3 and sides[0] != 3
        channels, height, width = (sides[2], *sides[:2]) if self._channels_last else sides
        if channels not in (3, None) or (self._batch or 1) > MAX_BATCH:
            raise ValueError("it does not take one picture of three colours")
        stated = [int(side) for side in re.findall(r"\d{1,9}", signature.metadata.get("imgsz", ""))]
        stated = stated or [DEFAULT_SIDE]
        self.size: Size = width or stated[-1], height or stated[0]

    def __call__(self, image: Image, colours: Colours) -> Tensors:
        """Take a BGR `image`. A network whose input is whole numbers scales them itself."""
        planes = image.transpose(2, 0, 1)[:: -1 if colours.rgb else 1].astype(np.float32, order="C")
        if self.picture.type is not np.uint8 and colours.deviation != (1, 1, 1):
            planes -= np.array(colours.mean, np.float32)[:, None, None]
            planes /= np.array(colours.deviation, np.float32)[:, None, None]
        picture = planes.transpose(1, 2, 0) if self._channels_last else planes
        inputs = {self.picture.name: np.ascontiguousarray(picture[None], self.picture.type)}
        inputs |= {tensor.name: np.array([image.shape[1::-1]], tensor.type) for tensor in self._sizes}
        if self._batch in (1, None):
            return inputs
        return {name: tensor.repeat(self._batch or 1, 0) for name, tensor in inputs.items()}

    def of_first_picture(self, outputs: Tensors) -> Tensors:
        """A network that was exported for several pictures at a time is given the same one that often."""
        if self._batch in (1, None):
            return outputs
        return {
            name: tensor[:1] if tensor.ndim > 2 or len(outputs) > 1 else tensor
            for name, tensor in outputs.items()
        }
