"""Reads an ONNX file's inputs, outputs and metadata, and frees its input size.

OpenCV's dnn tells none of these, and the `onnx` package is too large a dependency for a few fields. The field
numbers are those of onnx.proto.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_GRAPH, _METADATA = 7, 14  # of ModelProto
_WEIGHTS, _INPUT, _OUTPUT, _INNER_SHAPE = 5, 11, 12, 13  # of GraphProto
_WEIGHTS_NAME = 8  # of TensorProto
_NUMBER, _BYTES, _FIXED_LENGTHS = 0, 2, {1: 8, 5: 4}  # protobuf's wire types
_TYPES = {1: np.float32, 2: np.uint8, 6: np.int32, 7: np.int64, 10: np.float16, 11: np.float64}


class Tensor(NamedTuple):
    name: str
    type: type | None
    shape: tuple[int | None, ...]  # None for a side of any length

    def __str__(self) -> str:
        shape = "x".join("?" if side is None else str(side) for side in self.shape)
        return f"{self.name} {shape or '?'} {self.type.__name__ if self.type else 'of another type'}"


class Signature(NamedTuple):
    inputs: list[Tensor]
    outputs: list[Tensor]
    metadata: dict[str, str]


class _Field(NamedTuple):
    number: int
    value: int  # of a number
    content: memoryview  # of a message or text
    whole: memoryview


def read_signature(model: bytes) -> Signature:
    """Raise ValueError if `model` is not an ONNX file."""
    graph = _first(memoryview(model), _GRAPH)
    weights = {
        _text(each, _WEIGHTS_NAME) for each in _all(graph, _WEIGHTS)
    }  # old exporters list them as inputs
    inputs = [tensor for tensor in map(_tensor, _all(graph, _INPUT)) if tensor.name not in weights]
    outputs = [_tensor(each) for each in _all(graph, _OUTPUT)]
    if not outputs:
        raise ValueError("it holds no network")
    metadata = {_text(entry, 1): _text(entry, 2) for entry in _all(memoryview(model), _METADATA)}
    return Signature(inputs, outputs, metadata)


def with_any_size(model: bytes, picture: str) -> bytes:
    """Return the model with an input `picture` of any height and width, and no other shape stated."""
    sides = [b"\x08\x01", b"\x08\x03", _encode(2, b"height"), _encode(2, b"width")]
    free_shape = _encode(2, b"".join(_encode(1, side) for side in sides))
    graph = []
    for field in _fields(_first(memoryview(model), _GRAPH)):
        if field.number == _INPUT and _text(field.content, 1) == picture:
            graph.append(_encode(_INPUT, _reshaped(field.content, free_shape)))
        elif field.number == _OUTPUT:
            graph.append(_encode(_OUTPUT, _reshaped(field.content, b"")))
        elif field.number != _INNER_SHAPE:
            graph.append(bytes(field.whole))
    rest = [field.whole for field in _fields(memoryview(model)) if field.number != _GRAPH]
    return b"".join([*rest, _encode(_GRAPH, b"".join(graph))])


def _tensor(info: memoryview) -> Tensor:
    kind = _first(_first(info, 2), 1)
    shape = tuple(_number(side, 1) for side in _all(_first(kind, 2), 1))
    return Tensor(_text(info, 1), _TYPES.get(_number(kind, 1) or 0), shape)


def _reshaped(info: memoryview, shape: bytes) -> bytes:
    element_type = b"".join(field.whole for field in _fields(_first(_first(info, 2), 1)) if field.number == 1)
    return _encode(1, bytes(_first(info, 1))) + _encode(2, _encode(1, element_type + shape))


def _all(message: memoryview, number: int) -> Iterator[memoryview]:
    return (field.content for field in _fields(message) if field.number == number)


def _first(message: memoryview, number: int) -> memoryview:
    return next(_all(message, number), message[:0])


def _text(message: memoryview, number: int) -> str:
    return bytes(_first(message, number)).decode(errors="replace")


def _number(message: memoryview, number: int) -> int | None:
    """Return it if it is positive. Some exporters write -1 for a side of any length."""
    return next((f.value for f in _fields(message) if f.number == number and 0 < f.value < 1 << 63), None)


def _fields(message: memoryview) -> Iterator[_Field]:
    end = 0
    while end < len(message):
        start, value = end, 0
        key, at = _varint(message, start)
        if key & 7 == _NUMBER:
            value, at = _varint(message, at)
            end = at
        elif key & 7 == _BYTES:
            length, at = _varint(message, at)
            end = at + length
        else:
            end = at + _FIXED_LENGTHS.get(key & 7, len(message))
        if end > len(message) or key < 8:
            raise ValueError("it is cut short, or another kind of file")
        yield _Field(key >> 3, value, message[at:end], message[start:end])


def _varint(message: memoryview, start: int) -> tuple[int, int]:
    value = 0
    for index, byte in enumerate(message[start : start + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, start + index + 1
    raise ValueError("it is cut short, or another kind of file")


def _encode(number: int, content: bytes) -> bytes:
    head, length = [number << 3 | _BYTES], len(content)
    while length >= 0x80:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + content
