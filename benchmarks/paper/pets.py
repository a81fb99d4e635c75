"""D3's protocol on PETS 2009, cameras 1 and 6"""

import itertools

import numpy as np

from benchmarks.common import print_table
from benchmarks.paper.protocol import (
    COLOURS,
    Regression,
    Sample,
    errors_of,
    labelled_frames,
    median,
    new_figure,
    predict_then_learn,
    save,
)
from cmap_live.mapping.channels import ChannelGrid
from cmap_live.mapping.cmap import CMap

GRIDS = ChannelGrid((768, 576), (50, 38)), ChannelGrid((720, 576), (47, 38))  # 16 px apart
CENTRE = (0.5, 0.5)  # the paper uses the middle of each person
SHUFFLES = 10
OUTLIER = 50  # px
POOLS = (10, 50, 100, 200, 400, 600, 795)  # errors are pooled by the frames seen, between these
GAMMAS = (1 - 4.3e-4, 1 - 5e-3, 0.95, 0.5)
SUBSETS, SUBSET_FRAMES, SUBSET_POOL = 20, 320, 40


class Homography:
    """The normalised direct linear transform, fitted to all true pairs so far."""

    def __init__(self):
        self._pairs = np.zeros((2, 0, 2))

    def learn(self, sample):
        self._pairs = np.concatenate([self._pairs, [sample.queries, sample.answers]], axis=1)

    def predict(self, points):
        if self._pairs.shape[1] < 4:
            return np.full(points.shape, np.nan)
        centres = self._pairs.mean(axis=1, keepdims=True)
        scales = 2**0.5 / np.linalg.norm(self._pairs - centres, axis=2).mean(axis=1)
        first, second = (self._pairs - centres) * scales[:, None, None]
        x = np.column_stack([first, np.ones(len(first))])
        system = np.block([[x, 0 * x, -second[:, :1] * x], [0 * x, x, -second[:, 1:] * x]])
        matrix = np.linalg.eigh(system.T @ system).eigenvectors[:, 0].reshape(3, 3)
        carried = np.column_stack([(points - centres[0]) * scales[0], np.ones(len(points))]) @ matrix.T
        return carried[:, :2] / carried[:, 2:] / scales[1] + centres[1]


def load():
    """Return one sample a frame, of the labelled people only; some are in just one view."""
    samples = []
    for (ids, first), (other_ids, second) in labelled_frames("pets2009", (1, 6), CENTRE):
        i, j = np.nonzero((ids[:, None] == other_ids) & (other_ids >= 0))
        samples.append(Sample(first[ids >= 0], second[other_ids >= 0], first[i], second[j]))
    return samples


def pooled(runs, edges):
    """Return the errors of all runs between each two numbers of frames seen."""
    return [np.concatenate([e for run in runs for e in run[a:b]]) for a, b in itertools.pairwise(edges)]


def compare(samples):
    models = {
        "CMap, gamma 0.999": lambda: Regression(*GRIDS, CMap, gamma=1 - 1e-3),  # table 1
        "CMap, gamma 0.995": lambda: Regression(*GRIDS, CMap, gamma=1 - 5e-3),  # section 3.5
        "DLT on true pairs": Homography,
    }
    orders = [np.random.default_rng(seed).permutation(len(samples)) for seed in range(SHUFFLES)]
    results = {
        name: pooled([predict_then_learn(make(), [samples[i] for i in order]) for order in orders], POOLS)
        for name, make in models.items()
    }
    labels = [f"{a} to {b}" for a, b in itertools.pairwise(POOLS)]
    rows = [
        (label, *(f"{median(errors):.1f} ({np.mean(~(errors < OUTLIER)):.0%})" for errors in pools))
        for label, *pools in zip(labels, *results.values(), strict=True)
    ]
    print_table([f"frames seen: median error, px (share over {OUTLIER} px)", *results], rows)

    figure, panels = new_figure(3, sharey=True)
    for axes, (name, pools) in zip(panels, results.items(), strict=True):
        axes.boxplot(
            [errors[np.isfinite(errors)] for errors in pools], tick_labels=POOLS[1:], showfliers=False
        )
        axes.set(title=name, xlabel="frames seen, up to", ylabel="error, px", ylim=(0, 80))
    save(figure, "d3")


def subsets(samples, ordered):
    rng = np.random.default_rng(0)
    for start in rng.integers(len(samples) - SUBSET_FRAMES, size=SUBSETS):
        order = np.arange(SUBSET_FRAMES) if ordered else rng.permutation(SUBSET_FRAMES)
        yield [samples[start + i] for i in order]


def known_share(samples, ordered):
    """Return how many of the whole run's points a map predicts well after the first pool of frames."""
    whole, shares = Sample(*map(np.concatenate, zip(*samples[::10], strict=True))), []
    for subset in subsets(samples, ordered):
        model = Regression(*GRIDS, CMap)
        for sample in subset[:SUBSET_POOL]:
            model.learn(sample)
        shares.append(np.mean(errors_of(model, whole) < OUTLIER))
    return np.mean(shares)


def sweep(samples):
    edges = range(0, SUBSET_FRAMES + 1, SUBSET_POOL)
    figure, (axes,) = new_figure(1)
    rows = []
    for ordered, colour in zip((True, False), COLOURS, strict=False):
        name, curves = "ordered" if ordered else "shuffled", []
        for gamma in GAMMAS:
            runs = [
                predict_then_learn(Regression(*GRIDS, CMap, gamma=gamma), s)
                for s in subsets(samples, ordered)
            ]
            curves.append([np.nanmean(np.log(errors)) for errors in pooled(runs, edges)])
            rows.append((name, f"{gamma:g}", *(f"{np.exp(curves[-1][pool]):.1f}" for pool in (0, 1, 3, -1))))
        axes.plot(edges[1:], np.exp(np.mean(curves, axis=0)), "o-", color=colour, label=name)
        axes.fill_between(
            edges[1:], *np.exp(np.percentile(curves, (0, 100), axis=0)), color=colour, alpha=0.2
        )
    print_table(
        ["geometric mean error, px", "gamma", "frames 0 to 40", "40 to 80", "120 to 160", "280 to 320"], rows
    )
    shares = [f"{known_share(samples, ordered):.0%}" for ordered in (True, False)]
    print_table(
        ["", "ordered", "shuffled"], [(f"whole run within {OUTLIER} px after {SUBSET_POOL} frames", *shares)]
    )
    axes.set(
        title="mean and range over gamma", xlabel="frames seen, up to", ylabel="geometric mean error, px"
    )
    axes.legend(frameon=False)
    save(figure, "d3-sweep")


def main():
    samples = load()
    compare(samples)
    sweep(samples)
