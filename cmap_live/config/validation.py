"""Turn the schema's complaints into one message that says where and what."""

import difflib
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from cmap_live.config.schema import Camera, Config
from cmap_live.config.yaml_tree import Place
from cmap_live.errors import InputError
from cmap_live.sources.addresses import redact

_SHAPE_KEYS = {"zones": "name, camera and polygon", "lines": "name, camera, from and to"}


def validate(settings: dict[str, Any], name_of: Callable[[Place], str]) -> Config:
    """Check settings. `name_of` words where an entry came from: a file's line, or a flag."""
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        # A misspelt key also makes the right one go missing, and is the better thing to report.
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(redact(f"{name_of(problem['loc'])}: {_cause(problem)}")) from None


def _cause(problem: ErrorDetails) -> str:
    place = problem["loc"]
    if place[0] in _SHAPE_KEYS and problem["type"] in ("extra_forbidden", "model_type"):
        return f"each entry of {place[0]} has the keys {_SHAPE_KEYS[str(place[0])]}, and no others"
    if problem["type"] == "extra_forbidden":
        return _unknown_key(str(place[-1]), in_camera=len(place) > 1)
    if problem["type"] == "missing":
        return "is missing"
    if problem["type"] == "tuple_type":
        return "should be a list, each entry starting with a dash"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    cause = problem["msg"].removeprefix("Input ").partition(", unable")[0]
    if place == ("offset",):
        cause += " here; an offset in seconds belongs under its camera"
    return f"{cause}, not {problem['input']!r}" if isinstance(problem["input"], str) else cause


def _unknown_key(key: str, *, in_camera: bool) -> str:
    here, elsewhere = (Camera, Config) if in_camera else (Config, Camera)
    if key in elsewhere.model_fields:
        return f"belongs {'at the top level' if in_camera else 'under a camera'}"
    if close := difflib.get_close_matches(key, here.model_fields, n=1):
        return f"unknown key; did you mean {close[0]!r}?"
    return f"unknown key; the keys are {', '.join(here.model_fields)}"
