"""The arguments as they were typed, and what to type in place of those that the parser does not know."""

import glob
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from cmap_live.config.suffixes import is_config
from cmap_live.errors import InputError
from cmap_live.sources.addresses import scheme_of

# Lists that only a config file can hold, or that differ from camera to camera.
_EXAMPLES = {
    "name": "door",
    "ignore": "[[LEFT, TOP, WIDTH, HEIGHT]]",
    "detections": "boxes.txt",
    "zones": "[{name: till, camera: 1, polygon: [[X, Y], [X, Y], [X, Y]]}]",
    "lines": "[{name: door, camera: 1, from: [X, Y], to: [X, Y]}]",
}


def typed_arguments() -> list[str]:
    """Windows' shells expand nothing, and Typer would expand too much: image patterns, and `$$` or `%`."""
    if sys.platform != "win32":
        return sys.argv[1:]
    return [expanded for argument in sys.argv[1:] for expanded in _expand(argument)]


def _expand(argument: str) -> list[str]:
    if scheme_of(argument):
        return [argument]
    if argument.startswith(("~/", "~\\")):
        argument = os.path.expanduser(argument)  # noqa: PTH111 (Path would drop a closing slash)
    if os.path.exists(argument) or not {"*", "?"} & set(argument):  # noqa: PTH110 (Path raises on odd names)
        return [argument]

    from cmap_live.sources.image_names import names_images

    paths = sorted(glob.glob(argument, recursive=True))  # noqa: PTH207 (Path.glob takes no drive)
    return [argument] if not paths or any(map(names_images, paths)) else paths


def split_off_config(sources: Sequence[str], config: Path | None) -> tuple[list[str], Path | None]:
    """Take `run site.yaml` as `run --config site.yaml`."""
    for word in sources:
        if word.lower() in ("true", "false", "yes", "no") and not os.path.exists(word):  # noqa: PTH110
            raise InputError(
                f"{word} is not a source, and switches take no value: they go like --freeze or --no-freeze"
            )
    configs = list(filter(is_config, sources))
    if config or len(configs) != 1:
        return list(sources), config
    return [source for source in sources if source not in configs], Path(configs[0])


def advice_for_flag(flag: str, command: str, flags: Mapping[str, Sequence[str]]) -> str | None:
    """Return what to type for a flag that `command` lacks, if it is a config key or another command's flag.

    `flags` has those of each command.
    """
    from cmap_live.config.schema import Camera, Config

    key = flag.lstrip("-").lower().replace("-", "_")
    spelt = f"--{key.replace('_', '-')}"
    own = flags.get(command, ())
    if spelt in own:
        return f"type {spelt}" if spelt != flag else None
    if key in ("source", "sources", "camera", "cameras"):
        return "sources take no flag: cmap-live run SOURCE SOURCE"
    if key in ("o", "out", "output", "save") and "--export" in own:
        return "type --export FILE.jsonl for the results, or --record FILE.mp4 for a video"
    if key == "publish" and "--to" in own:
        return "type --to"
    if others := [name for name in flags if spelt in flags[name]]:
        return f"it is a flag of {', '.join(f'`cmap-live {name}`' for name in others)}"
    for known in (key, f"{key}s"):
        if known != "version" and (known in Config.model_fields or known in Camera.model_fields):
            where = "at the top of" if known in Config.model_fields else "under a camera in"
            entry = f"{known}: {_EXAMPLES.get(known, 'VALUE')}"
            return f"write `{entry}` {where} a config file, and give that with --config FILE"
    return None


def advice_for_command(word: str) -> str | None:
    """Return what to type if a source or a config stands where the command should."""
    looks_like_input = word.isdigit() or os.path.exists(word) or {".", "/", "\\"} & set(word)  # noqa: PTH110
    return "put the command first: cmap-live run ..." if looks_like_input else None
