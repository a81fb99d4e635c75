"""Remake demo.mp4 and the README's picture, demo.jpg. Run it with `make video`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import av

HERE = Path(__file__).parent
FRAMES = 600
# A run's own recording is encoded for speed. This one is kept in git, so it is encoded again for size.
ENCODER = {"preset": "medium", "crf": "32"}


def clarity(line: dict) -> float:
    """Rate a frame for the picture: many sure matches, and nobody left over."""
    unmatched = sum(len(view["detections"]) for view in line["views"]) - 2 * len(line["matches"])
    return sum(match["confidence"] for match in line["matches"]) - unmatched


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        recording, export = Path(folder) / "demo.mp4", Path(folder) / "demo.jsonl"
        demo = [sys.executable, "-m", "cmap_live", "demo", "--show", "none", "--max-frames", str(FRAMES)]
        subprocess.run([*demo, "--record", recording, "--export", export], check=True)
        lines = [json.loads(line) for line in export.read_text(encoding="utf-8").splitlines()]
        best = max(lines[FRAMES // 2 :], key=clarity)["frame"]
        with (
            av.open(recording) as source,
            av.open(HERE / "demo.mp4", "w", options={"movflags": "faststart"}) as target,
        ):
            original = source.streams.video[0]
            stream = target.add_stream("libx264", original.guessed_rate, ENCODER)
            stream.width, stream.height = original.width, original.height
            for number, frame in enumerate(source.decode(original), start=1):
                if number == best:
                    frame.to_image().save(HERE / "demo.jpg", quality=90)
                frame.pict_type = av.video.frame.PictureType.NONE
                target.mux(stream.encode(frame))
            target.mux(stream.encode())


if __name__ == "__main__":
    main()
