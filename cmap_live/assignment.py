"""SciPy's one-to-one assignment, without the half second that importing all of scipy.optimize takes."""

from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import scipy


def _load() -> Any:
    # The function is a compiled module of its own. Should SciPy move it, the public import still works.
    spec = PathFinder.find_spec("scipy.optimize._lsap", [str(Path(scipy.__file__).parent / "optimize")])
    if spec and spec.loader:
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        if hasattr(module, "linear_sum_assignment"):
            return module.linear_sum_assignment
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment


linear_sum_assignment = _load()
