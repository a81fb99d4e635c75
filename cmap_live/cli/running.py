"""`cmap-live run`: hand a pipeline's results to the outputs, and obey the viewers."""

from __future__ import annotations

import gc
import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cmap_live.cli.clashes import check_run_paths
from cmap_live.cli.pacing import Pacer
from cmap_live.cli.signals import on_stop_signal
from cmap_live.cli.tuning import HeapTrimmer, tune_process
from cmap_live.config.loading import load_config
from cmap_live.data import Result
from cmap_live.outputs.bundle import Outputs, OutputSettings
from cmap_live.outputs.controls import Controls
from cmap_live.outputs.export import export_line
from cmap_live.outputs.terminal import Terminal
from cmap_live.pipeline.spreading import spread_pipeline
from cmap_live.sources.opening import is_path
from cmap_live.sources.unstated_rate import DEFAULT_RATE

if TYPE_CHECKING:
    from cmap_live.pipeline.loop import Pipeline

log = logging.getLogger(__name__)

_PAUSE_POLL = 0.05


def run(sources: Sequence[str], config_path: Path | None, flags: dict[str, Any]) -> None:
    config = load_config(sources, config_path, flags)
    check_run_paths(config, config_path)
    tune_process(flat_out=config.show == "none" and all(is_path(each.source) for each in config.cameras))
    with spread_pipeline(config) as pipeline:
        drive(pipeline)


def drive(pipeline: Pipeline, *, listener: Callable[[dict[str, Any]], None] | None = None) -> Result | None:
    """Run to the end, or until told to stop, and return the last result. `listener` gets export lines."""
    config = pipeline.config
    controls = Controls(can_pause=not pipeline.paced, frozen=config.freeze, can_unfreeze=not config.freeze)
    listeners = [listener] if listener else []
    with ExitStack() as stack:
        outputs = stack.enter_context(Outputs(_settings(pipeline), controls, pipeline.rig, config.names))
        if config.publish:
            from cmap_live.outputs.mqtt.publishers import ResultPublisher

            listeners.append(stack.enter_context(closing(ResultPublisher(config.publish))).send)
        on_stop_signal(controls.stop, pipeline.stop)
        stack.enter_context(pipeline)
        if outputs.address:
            log.info("Watch at %s", outputs.address)
        terminal = stack.enter_context(Terminal(_frames_expected(pipeline)))
        pacer = (
            Pacer(config.speed, pipeline.sources[0].rate) if outputs.shown and not pipeline.paced else None
        )
        heap = HeapTrimmer()
        gc.freeze()  # again, for the libraries that were loaded since the process was tuned
        result = None
        for result in pipeline:
            while pacer and not controls.stopped and (delay := pacer.delay(result.time)) > 0:
                outputs.wait(min(delay, _PAUSE_POLL))
            _deliver(result, outputs, terminal, listeners)
            _obey(controls, pipeline, outputs)
            heap.trim_if_due()
            if controls.stopped:
                break
    saved = [config.state] if config.state and not config.freeze and config.state.exists() else []
    terminal.summarize([*outputs.written, *saved])
    return result


def _deliver(
    result: Result, outputs: Outputs, terminal: Terminal, listeners: list[Callable[[dict[str, Any]], None]]
) -> None:
    outputs.write(result)
    terminal.write(result)
    if listeners and not result.idle:
        line = export_line(result)
        for listener in listeners:
            listener(line)


def _obey(controls: Controls, pipeline: Pipeline, outputs: Outputs) -> None:
    """Apply what viewers asked for, and stay here while paused."""
    while True:
        pipeline.frozen = controls.frozen
        if controls.take_reset():
            pipeline.forget()
        if controls.stopped or not controls.paused or controls.take_step():
            return
        pipeline.save_if_due()
        outputs.wait(_PAUSE_POLL)


def _settings(pipeline: Pipeline) -> OutputSettings:
    config = pipeline.config
    return OutputSettings(
        show=config.show,
        host=config.host,
        port=config.port,
        token=config.token.get_secret_value() if config.token else None,
        record=config.record,
        segment=config.segment,
        export=config.export,
        live=any(source.live for source in pipeline.sources),
        rate=pipeline.sources[0].rate or DEFAULT_RATE,
    )


def _frames_expected(pipeline: Pipeline) -> int | None:
    return min(filter(None, (pipeline.sources[0].frame_count, pipeline.config.max_frames)), default=None)
