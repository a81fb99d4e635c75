"""Score an export file against label files, and put the scores into words."""

from collections.abc import Sequence
from pathlib import Path

from cmap_live.data import Size
from cmap_live.errors import InputError
from cmap_live.evaluation.export_file import frame_size_in, read_export
from cmap_live.evaluation.score import Rates, Scorer, Scores
from cmap_live.evaluation.timeline import GOOD_F1
from cmap_live.sources.boxes import EVERYTHING, Selection
from cmap_live.sources.boxes.formats import cameras_in
from cmap_live.sources.boxes.reading import BoxFile, read_boxes

PLOT_FORMATS = (".png", ".svg", ".pdf")


def evaluate(
    export: Path,
    truth: tuple[Path, Path],
    *,
    views: tuple[int, int] = (0, 1),
    frames: tuple[int, int] | None = None,
    heads: bool = False,
    plot: Path | None = None,
    selections: Sequence[Selection] = (EVERYTHING, EVERYTHING),
    sizes: Sequence[Size | None] = (None, None),
) -> Scores:
    """Score two views of an export, with the options of Scorer, and draw F1 over time into `plot`."""
    if plot and plot.suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"{plot}: a plot's name must end in {', '.join(PLOT_FORMATS)}")
    first, second = (_labels(export, *own) for own in zip(truth, views, selections, sizes, strict=True))
    scorer = Scorer(first, second, views=views, frames=frames, heads=heads)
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


def _labels(export: Path, path: Path, view: int, selection: Selection, size: Size | None) -> BoxFile:
    """Read one view's labels. In a file of several cameras, view 0 is the first in sorted order."""
    if cameras := cameras_in(path, selection.columns):
        if not 0 <= view < len(cameras):
            raise InputError(f"{path}: holds {len(cameras)} cameras, so it has no view {view}")
        selection = selection._replace(camera_id=cameras[view])
    labels = read_boxes(path, selection)
    if labels.ids.max(initial=-1) < 0:
        raise InputError(f"{path}: every id is -1, as in a detection file; labels need people's ids")
    if not labels.in_shares:
        return labels
    size = labels.size or size or frame_size_in(export, view)
    if size is None:
        raise InputError(f"{path}: its boxes are in shares of the frame; give --size WxH")
    return labels.in_pixels(size)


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
