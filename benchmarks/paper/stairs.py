"""D5's protocol on the simulated spiral staircase: learn from four fifths, then match the other, frozen"""

from collections import Counter

import numpy as np

from benchmarks.common import print_table
from benchmarks.paper.protocol import labelled_frames, new_figure, save
from cmap_live.data import Tracked
from cmap_live.mapping.paper_pair import PaperPair

SIZE, CHANNELS = (768, 576), (34, 26)
HEAD = (0.5, 0.1)
SEQUENCES = 5
TRAINING_FRAMES = (150, 600, 2400)  # the paper had about 150; they are spread evenly over the four sequences
OUTCOMES = ("all right", "a match missing", "a match wrong")


def untracked(frame):
    return [Tracked(0.0, points, None, np.arange(len(points)), np.zeros_like(points)) for _, points in frame]


def outcome(pair, frame):
    (ids, _), (other_ids, _) = frame
    right = [ids[i] == other_ids[j] >= 0 for i, j, _ in pair.choose(pair.score(*untracked(frame)))]
    if not all(right):
        return "a match wrong"
    return "all right" if len(right) == len(set(ids[ids >= 0]) & set(other_ids)) else "a match missing"


def cross_validate(frames, training_frames):
    """Return the share of each outcome, among the frames in which both cameras see someone."""
    sequence = np.arange(len(frames)) * SEQUENCES // len(frames)
    outcomes = Counter()
    for held_out in range(SEQUENCES):
        pair, others = PaperPair(SIZE, SIZE, CHANNELS), np.flatnonzero(sequence != held_out)
        for index in others[np.linspace(0, len(others) - 1, training_frames).astype(int)]:
            views = untracked(frames[index])
            pair.learn(*views, pair.score(*views))
        tested = (frames[index] for index in np.flatnonzero(sequence == held_out))
        outcomes.update(outcome(pair, frame) for frame in tested if all(len(ids) for ids, _ in frame))
    return [outcomes[name] / outcomes.total() for name in OUTCOMES]


def two_people(frame):
    """Keep the first two people whom both cameras see, as in the paper's sequences."""
    (ids, _), (other_ids, _) = frame
    kept = np.intersect1d(ids[ids >= 0], other_ids)[:2]
    return [(own[np.isin(own, kept)], points[np.isin(own, kept)]) for own, points in frame]


def main():
    frames = labelled_frames("stairs", (1, 2), HEAD)
    cases = {
        "two people": [two_people(frame) for frame in frames],
        "everyone, with misses and false boxes": frames,
    }
    results = {name: [cross_validate(own, count) for count in TRAINING_FRAMES] for name, own in cases.items()}
    print_table(
        ["share of frames", "frames learned from", *OUTCOMES],
        [
            (name, count, *(f"{share:.1%}" for share in shares))
            for name, rows in results.items()
            for count, shares in zip(TRAINING_FRAMES, rows, strict=True)
        ],
    )
    figure, panels = new_figure(2, sharey=True)
    for axes, (name, rows) in zip(panels, results.items(), strict=True):
        for label, shares, tops in zip(OUTCOMES, np.transpose(rows), np.cumsum(rows, axis=1).T, strict=True):
            axes.bar(list(map(str, TRAINING_FRAMES)), shares, bottom=tops - shares, label=label)
        axes.set(title=name, xlabel="frames learned from", ylabel="share of frames")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    save(figure, "d5")
