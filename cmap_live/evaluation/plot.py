"""The plot of F1 over time."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cmap_live.errors import InputError
from cmap_live.evaluation.score import Scores
from cmap_live.evaluation.timeline import GOOD_F1, WINDOW, Timeline

_BLUE, _ORANGE = "#0072b2", "#d55e00"  # told apart with any kind of colour vision


def plot_f1(timeline: Timeline, scores: Scores, path: Path) -> None:
    """Save the plot in the format that the file's extension names."""
    figure = Figure(figsize=(9, 4), dpi=120, layout="constrained")
    axes = figure.subplots()
    if len(timeline.frames):
        window = min(WINDOW, max(len(timeline.frames) // 2, 1))
        recent = timeline.f1(window)
        middles = timeline.frames[window // 2 :][: len(recent)]
        so_far = 2 * timeline.right.cumsum() / np.cumsum(timeline.claimed + timeline.possible)
        axes.plot(middles, recent, color=_BLUE, linewidth=1.2, label=f"over {window} frames")
        axes.plot(timeline.frames, so_far, color=_ORANGE, linestyle="--", label="from the start")
        if (good := timeline.first_good_frame()) is not None:
            axes.axvline(good, color="0.3", linestyle=":", label=f"first holds {GOOD_F1}: frame {good}")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    axes.set(xlabel="frame", ylabel="F1 of the matches", ylim=(-0.02, 1.02))
    axes.set_title(f"F1 {scores.f1:.3f}, precision {scores.precision:.3f}, recall {scores.recall:.3f}")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    try:
        figure.savefig(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
