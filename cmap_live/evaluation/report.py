"""Score an export file against label files, and put the scores into words."""

from pathlib import Path

from cmap_live.errors import InputError
from cmap_live.evaluation.export_file import read_export
from cmap_live.evaluation.score import Rates, Scorer, Scores
from cmap_live.evaluation.timeline import GOOD_F1
from cmap_live.sources.boxes.reading import read_boxes

PLOT_FORMATS = (".png", ".svg", ".pdf")


def evaluate(
    export: Path,
    truth: tuple[Path, Path],
    *,
    views: tuple[int, int] = (0, 1),
    frames: tuple[int, int] | None = None,
    heads: bool = False,
    plot: Path | None = None,
) -> Scores:
    """Score two views of an export, with the options of Scorer, and draw F1 over time into `plot`."""
    if plot and plot.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"{plot}: a plot's name must end in {', '.join(PLOT_FORMATS)}")
    labels = [read_boxes(path) for path in truth]
    for path, own in zip(truth, labels, strict=True):
        if own.ids.max() < 0:
            raise InputError(f"{path}: every id is -1, as in a detection file; labels need people's ids")
    scorer = Scorer(*labels, views=views, frames=frames, heads=heads)
    for line in read_export(export, views=max(views) + 1):
        scorer.add(line)
    if not scorer.lines:
        wanted = f"frames {frames[0]} to {frames[1]}" if frames else "the labelled frames"
        raise InputError(f"{export}: has none of {wanted}")
    scores = scorer.summary()
    if plot:
        from cmap_live.evaluation.plot import plot_f1  # matplotlib is slow to import

        plot_f1(scorer.timeline(), scores, plot)
    return scores


def describe(scores: Scores) -> str:
    """Return the scores as a few aligned lines of text."""
    rows = {
        "Matches": _rates(scores),
        "Learning": f"F1 never holds {GOOD_F1}"
        if scores.frames_to_learn is None
        else f"F1 first holds {GOOD_F1} after {scores.frames_to_learn} frames",
        "Confidence": f"calibration error {scores.calibration_error:.3f}",
        "Positions": "none predicted"
        if scores.median_error_px is None
        else f"median error {scores.median_error_px:.1f} px, for {scores.predicted_share:.0%} of people",
        "Detections": _rates(scores.detection),
        "Identities": f"IDF1 {scores.idf1:.3f}",
        "Switches": f"links {_rate(scores.link_switches_per_minute)}, "
        f"ids {_rate(scores.id_switches_per_minute)} per person per minute",
    }
    return "\n".join(f"{name:<12}{text}" for name, text in rows.items())


def _rates(rates: Rates) -> str:
    return f"F1 {rates.f1:.3f}, precision {rates.precision:.3f}, recall {rates.recall:.3f}"


def _rate(switches: float | None) -> str:
    return "unknown" if switches is None else f"{switches:.1f}"
