"""Install the package plainly on each Python, with the newest and the lowest libraries, and run it there.

    python -m benchmarks.installs [VERSION ...] [--only newest|lowest]

It needs micromamba for the Pythons, GStreamer's RTSP server and the data. "Lowest" is the oldest release of
each declared library that its bound allows and that has a wheel for that Python.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.common import ROOT, data_folder, print_table
from tests.support.rtsp import RtspCamera, replay

VERSIONS = ("3.11", "3.12", "3.13", "3.14")
SHOWN = ("av", "numpy", "scipy", "opencv-python-headless", "onnxruntime")
FRAMES = 300  # the first people come in after 120


class Failed(Exception):
    pass


def call(*command: object, folder: Path) -> subprocess.CompletedProcess[str]:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True, timeout=1200
    )
    if done.returncode:
        raise Failed(f"{' '.join(map(str, command))}\n{done.stderr}")
    return done


@contextmanager
def temporary_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cmap-live-installs-") as name:
        yield Path(name)


def install(python: Path, libraries: str, folder: Path) -> Path:
    """Return the folder of the new environment's programs."""
    call(python, "-m", "venv", folder / "venv", folder=folder)
    programs = folder / "venv" / "bin"
    if libraries == "newest":
        call(programs / "pip", "install", "--no-compile", ROOT, folder=folder)
    else:  # pip cannot choose the lowest
        call(programs / "pip", "install", "uv", folder=folder)
        lowest = ["--resolution", "lowest-direct", "--only-binary", ":all:", "-r", ROOT / "pyproject.toml"]
        call(programs / "uv", "pip", "install", "--python", programs / "python", *lowest, folder=folder)
        call(programs / "pip", "install", "--no-deps", ROOT, folder=folder)
        call(programs / "pip", "check", folder=folder)
    return programs


def exercise(programs: Path, folder: Path) -> list[int]:
    """Use each library once. Return the frames in which both videos, and both streams, showed someone."""

    def cmap_live(*arguments: object) -> None:
        said = call(programs / "cmap-live", *arguments, folder=folder).stderr
        if "Warning" in said or "Traceback" in said:
            raise Failed(said)

    def frames_with_people(sources: Sequence[object], frames: int, *flags: object) -> int:
        cmap_live("run", *sources, "--max-frames", frames, "--export", "out.jsonl", *flags)
        lines = map(json.loads, (folder / "out.jsonl").read_text(encoding="utf-8").splitlines())
        count = sum(all(view["detections"] for view in line["views"]) for line in lines)
        if not count:
            raise Failed(f"nobody was seen in {sources}")
        return count

    videos = [data_folder() / "video" / "terrace" / f"cam{number}.mp4" for number in (1, 2)]
    model = data_folder() / "models" / "yolox_nano.onnx"
    busy = [data_folder() / "video" / "pets2009" / "cam1.mp4"] * 2
    frames_with_people(busy, 10, "--show", "none", "--detector", "person", "--model", model)
    (folder / "site.yaml").write_text("show: none\nrecord: out.mp4\nstate: site.state\n")
    from_videos = frames_with_people(videos, FRAMES, "--config", "site.yaml")
    cmap_live("inspect", "site.state", "--plot", "map.png")
    cmap_live("report", "out.jsonl", "--html", "report.html")
    with RtspCamera(replay(videos[0])) as first, RtspCamera(replay(videos[1])) as second:
        from_streams = frames_with_people([first.url, second.url], FRAMES, "--show", "web", "--port", 0)
    return [from_videos, from_streams]


def rows(versions: Sequence[str], choices: Sequence[str]) -> Iterator[list[object]]:
    for version in versions:
        with temporary_folder() as prefix:
            channel = ["--channel", "conda-forge", f"python={version}"]
            call("micromamba", "create", "--yes", "--prefix", prefix / "python", *channel, folder=prefix)
            for libraries in choices:
                with temporary_folder() as folder:
                    programs = install(prefix / "python" / "bin" / "python", libraries, folder)
                    listed = json.loads(
                        call(programs / "pip", "list", "--format", "json", folder=folder).stdout
                    )
                    releases = {package["name"]: package["version"] for package in listed}
                    yield [version, libraries, *map(releases.get, SHOWN), *exercise(programs, folder)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("versions", nargs="*", default=VERSIONS)
    parser.add_argument("--only", choices=["newest", "lowest"])
    arguments = parser.parse_args()
    data_folder()
    header = ["Python", "libraries", *SHOWN, "frames with people: videos", "streams"]
    try:
        print_table(
            header, rows(arguments.versions, [arguments.only] if arguments.only else ["newest", "lowest"])
        )
    except Failed as failure:
        sys.exit(f"failed: {failure}")


if __name__ == "__main__":
    main()
