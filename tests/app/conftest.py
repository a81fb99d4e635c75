from typing import NamedTuple

import pytest

from tests.support.corridor import SIZE, Corridor


class Footage(NamedTuple):
    files: list  # a box file for each camera, with ids, so that it is its own labels
    flags: list


@pytest.fixture
def footage(tmp_path):
    """Write box files of a simulated hall. `delays` has the frames by which each camera starts earlier."""

    def write(frames=150, *, delays=(0, 0), rate=10.0, seeds=None):
        files = []
        for camera, delay in enumerate(delays):
            hall = Corridor(range(len(delays)), spacing=0.5, rate=rate, seed=seeds[camera] if seeds else 0)
            shots = list(hall.shots(frames + max(delays)))[max(delays) - delay :][:frames]
            files.append(tmp_path / f"cam{camera + 1}.txt")
            files[-1].write_text(
                "".join(
                    f"{number},{person},{','.join(f'{side:.1f}' for side in box)},1\n"
                    for number, shot in enumerate(shots, start=1)
                    for person, box in zip(shot.people[camera], shot.views[camera][1].boxes, strict=True)
                )
            )
        return Footage(files, ["--size", f"{SIZE[0]}x{SIZE[1]}", "--fps", rate])

    return write
