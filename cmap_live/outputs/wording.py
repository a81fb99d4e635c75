"""How a run is doing, in words that tell a newcomer what to do."""

from cmap_live.data import PairStatus, Result, Trouble


def advice(result: Result) -> str:
    """Return one short sentence or two on the most pressing matter."""
    return _camera_advice(result) or _trouble_advice(result.trouble) or _learning_advice(result)


def plan_status(result: Result) -> str:
    """Return a sentence on what the floor plan lacks, or nothing."""
    reason = result.plan.reason
    if not reason:
        return ""
    return f"{reason[0].upper()}{reason[1:]}." if result.plan.known else f"No floor plan: {reason}."


def clock(seconds: float) -> str:
    """Return 1:02.5, or 1:00:02.5 from an hour on."""
    minutes, tenths = divmod(round(max(seconds, 0) * 10), 600)
    hours, minutes = divmod(minutes, 60)
    return (f"{hours}:{minutes:02}" if hours else f"{minutes}") + f":{tenths / 10:04.1f}"


def _camera_advice(result: Result) -> str:
    """Speak of cameras only when too few are left to match; otherwise their own tiles say enough."""
    states = [camera.state for camera in result.cameras]
    if states.count("live") >= 2:
        return ""
    if "reconnecting" in states:
        down = [view for view, state in enumerate(states) if state == "reconnecting"]
        return f"Waiting for {_cameras(down)}: check power, network and address."
    ended = [view for view, state in enumerate(states) if state == "ended"]
    return f"Nothing to match: {_cameras(ended)} ended." if ended else ""


def _trouble_advice(trouble: Trouble | None) -> str:
    if trouble is None:
        return ""
    kind, view, share, by_motion = trouble
    if view is None:
        also = ", or try --detector person" if by_motion else ""
        return f"Only {share:.0%} of people are matched: aim the cameras at more of the same ground{also}."
    remedy = "try --detector person" if by_motion else "check its detector and --min-score"
    return {
        "flicker": f"Camera {view + 1}'s boxes flicker, {share:.0%} get no id: {remedy}.",
        "nobody": f"Camera {view + 1} finds nobody while others do: check its aim, or {remedy}.",
        "misses": f"Camera {view + 1} misses {share:.0%} of the people it should see: {remedy}.",
    }[kind]


def _learning_advice(result: Result) -> str:
    several = len(result.views) > 2
    both = "two cameras" if several else "both cameras"
    moved = _in_phase(result, "moved")
    ready = _in_phase(result, "ready")
    learning = _in_phase(result, "learning")
    if result.frozen:
        return _frozen_advice(moved, known=bool(ready or learning))
    if moved:
        return f"A camera seems to have moved. Relearning: walk where {_both(moved[0], several)} can see you."
    if ready and not several:
        return "Ready: matching people."
    if ready:
        more = f", {len(learning)} learning. Walk where two cameras can see you." if learning else "."
        return f"Matching people: {len(ready)} camera pair{'s' * (len(ready) > 1)} ready{more}"
    if learning:
        progress = max(pair.progress for pair in learning)
        return f"Learning, {progress:.0%}: keep walking where {both} can see you."
    if result.pairs and len(_in_phase(result, "apart")) == len(result.pairs):
        return "The views do not seem to overlap: aim them at the same ground, or try --offset auto."
    return f"Nothing learned yet: walk where {both} can see you."


def _frozen_advice(moved: list[PairStatus], *, known: bool) -> str:
    if moved:
        return "A camera seems to have moved, but learning is frozen."
    if known:
        return "Learning is frozen: matching with what was learned."
    return "Learning is frozen, and no overlap is known."


def _in_phase(result: Result, phase: str) -> list[PairStatus]:
    return [pair for pair in result.pairs if pair.phase == phase]


def _both(pair: PairStatus, several: bool) -> str:
    return _cameras(list(pair.views)) if several else "both cameras"


def _cameras(views: list[int]) -> str:
    *others, last = (str(view + 1) for view in views)
    return f"cameras {', '.join(others)} and {last}" if others else f"camera {last}"
