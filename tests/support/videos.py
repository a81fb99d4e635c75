"""Small videos whose frames tell which they are."""

from fractions import Fraction

import cv2  # isort: skip

import av
import numpy as np

SIZE = (96, 64)
_OPTIONS = {"libx264": {"qp": "10"}, "libx265": {"qp": "10", "x265-params": "log-level=none:pools=none"}}


def numbered(index, size=SIZE):
    """A picture whose brightness is its index, below 60, with a red corner at the top left."""
    image = np.full((size[1], size[0], 3), 8 + 4 * (index % 60), np.uint8)
    image[: size[1] // 4, : size[0] // 4] = (0, 0, 255)
    return image


def index_of(frame):
    return round((float(frame.image((32, 32))[16, 16, 1]) - 8) / 4)


def jpeg(index, size=SIZE):
    return cv2.imencode(".jpg", numbered(index, size))[1].tobytes()


def write_video(
    path, images, *, rate=25, codec="libx264", times=None, muxer=None, prepare=None, options=None
):
    """Encode pictures, at `times` in seconds where given. `prepare` may change the stream first."""
    with path.open("wb") as file, av.open(file, "w", format=muxer, options=options) as container:
        stream = container.add_stream(codec, rate=rate)
        encoder = stream.codec_context
        encoder.height, encoder.width = images[0].shape[:2]
        encoder.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        encoder.gop_size = 10
        encoder.options = dict(_OPTIONS.get(codec, {}))
        tick = Fraction(1, 1000) if times else 1 / Fraction(rate)
        encoder.time_base = tick
        if prepare:
            prepare(stream)
        for index, image in enumerate(images):
            frame = av.VideoFrame.from_ndarray(image, format="bgr24")
            frame.pts, frame.time_base = round(times[index] * 1000) if times else index, tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def counting_video(path, count=30, *, size=SIZE, **options):
    return write_video(path, [numbered(index, size) for index in range(count)], **options)
