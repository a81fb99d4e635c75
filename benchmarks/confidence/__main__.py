"""Fit the weights, print each clip's F1 with its scene in the fit and left out, and with --write save them.

Clips and their features are kept in out/confidence. Delete the .features files after a change to the learner.
"""

import argparse
import json
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import OUT, data_folder, print_table
from benchmarks.confidence.clips import HIDDEN, Clip, clips
from cmap_live.mapping.adaptive import confidence
from cmap_live.mapping.adaptive.model import WORTH_REPORTING
from cmap_live.mapping.rig import Rig
from cmap_live.pipeline.matcher import Matcher

HIDDEN_UNITS = 8
# Weight decay. The hidden layer gets more, so that on new scenes the model stays close to a logistic one.
DIRECT_DECAY, HIDDEN_DECAY = 4e-5, 1e-4
SAMPLES = 2000  # of each clip; neighbouring frames only repeat each other
STARTS = 3  # fits from different random weights, whose log odds are averaged


class Examples(NamedTuple):
    features: np.ndarray
    right: np.ndarray
    due: int  # the true pairs in the frames that were judged


def examples_of(clip: Clip) -> Examples:
    """Run the learner from a cold start, and label each pair that the confidence model is asked about."""
    matcher, asked, features = Matcher(Rig(["first", "second"])), [], confidence.Confidence.features
    rows, right, due = [], [], 0

    def record(self: confidence.Confidence, pairs: tuple, *more: Any) -> np.ndarray:
        asked.append((pairs, features(self, pairs, *more)))
        return asked[-1][1]

    with patch.object(confidence.Confidence, "features", record):
        for time, first, second in clip:
            matcher.match(time, [(shot.size, shot.detections) for shot in (first, second)])
            matcher.rig.learn()
            if asked:
                (i, j), table = asked.pop()
                one, other = first.people[i], second.people[j]
                same = (one % HIDDEN == other % HIDDEN) & (one >= 0)
                counts = ~same | (np.maximum(one, other) < HIDDEN)
                rows.append(table[counts])
                right.append(same[counts])
                due += sum(0 <= person < HIDDEN for person in set(first.people) & set(second.people))
    return Examples(np.vstack(rows), np.concatenate(right), due)


def fit(weighted: list[tuple[float, Examples]], starts: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    chosen = [random.permutation(len(own.right))[:SAMPLES] for _, own in weighted]
    parts = [
        (own.features[rows], own.right[rows], np.full(len(rows), weight / len(rows)))
        for (weight, own), rows in zip(weighted, chosen, strict=True)
    ]
    features, right, counts = (
        np.concatenate(column).astype(np.float32) for column in zip(*parts, strict=True)
    )
    mean, counts = features.mean(axis=0), counts / counts.sum()
    centred, sizes = (
        features - mean,
        np.cumsum([len(mean) * HIDDEN_UNITS, HIDDEN_UNITS, HIDDEN_UNITS, len(mean)]),
    )
    decay = np.r_[np.full(sizes[2], HIDDEN_DECAY), np.full(len(mean), DIRECT_DECAY), 0]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        hidden, offsets, output, direct, bias = np.split(flat.astype(np.float32), sizes)
        units = np.tanh(centred @ hidden.reshape(len(mean), -1) + offsets)
        odds = centred @ direct + units @ output + bias
        slope = counts * (0.5 + 0.5 * np.tanh(odds / 2) - right)
        inner = slope[:, None] * output * (1 - units**2)
        gradient = np.r_[
            (centred.T @ inner).ravel(), inner.sum(0), slope @ units, slope @ centred, slope.sum()
        ]
        return counts @ (np.logaddexp(0, odds) - right * odds) + decay @ flat**2, gradient + 2 * decay * flat

    fits = [
        np.split(minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 200}).x, sizes)
        for start in random.normal(0, 0.2, (starts, len(decay)))
    ]
    hidden = np.hstack([own[0].reshape(len(mean), -1) for own in fits])
    direct = np.mean([own[3] for own in fits], axis=0)
    return {
        "hidden": hidden,
        "hidden_bias": np.concatenate([own[1] for own in fits]) - mean @ hidden,
        "output": np.concatenate([own[2] for own in fits]) / starts,
        "direct": direct,
        "bias": np.mean([own[4] for own in fits]) - mean @ direct,
    }


def figures(own: Examples, weights: dict[str, np.ndarray]) -> tuple[float, str]:
    """Return F1, and how many of the matches of 0.8 or more are right."""
    probability = confidence.probability(own.features, weights)
    said, sure = own.right[probability > WORTH_REPORTING], own.right[probability >= 0.8]
    return 2 * float(said.sum()) / max(len(said) + own.due, 1), f"{sure.sum()} of {len(sure)}"


def cached(name: str, make: Callable[[], Any]) -> Any:
    path = OUT / "confidence" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(tuple(make())))
    return pickle.loads(path.read_bytes())


def load(name: str, make: Callable[[], Clip]) -> Examples:
    return Examples(*cached(f"{name}.features", lambda: examples_of(cached(f"{name}.clip", make))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the package's weights")
    write = parser.parse_args().write
    sets = {name: (weight, load(name, make)) for name, (weight, make) in clips(data_folder()).items()}
    weights = fit(list(sets.values()), STARTS)
    if write:
        text = json.dumps(
            {name: np.round(values.astype(float), 3).tolist() for name, values in weights.items()}
        )
        Path(confidence.__file__).with_suffix(".json").write_text(text + "\n")
    without = {
        scene: fit([own for name, own in sets.items() if name.split()[0] != scene], 1)
        for scene in {name.split()[0] for name in sets}
    }
    print_table(
        ["clip", "F1", "right at 0.8", "F1, scene left out", "right at 0.8, scene left out"],
        (
            (name, *figures(own, weights), *figures(own, without[name.split()[0]]))
            for name, (_, own) in sets.items()
        ),
    )


if __name__ == "__main__":
    main()
