import os
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import cmap_live
from tests.support.needs import missing

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)  # fmt: skip
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _same_examples_in_any_order():
    """Hypothesis draws on the constants of our modules, so all are loaded before any test."""
    for module in pkgutil.walk_packages(cmap_live.__path__, "cmap_live."):
        import_module(module.name)


@pytest.fixture(scope="session", autouse=True)
def _no_model_from_the_internet(tmp_path_factory):
    """Commands inherit these too. A test that wants a download sets a mirror of its own."""
    empty = tmp_path_factory.mktemp("mirror")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CMAP_LIVE_MODEL_MIRROR", empty.as_uri())
        patch.setenv("CMAP_LIVE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public footage and labels."""
    folder = Path(os.environ.get("CMAP_LIVE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "tracks").is_dir():
        missing(f"no data at {folder}; set CMAP_LIVE_DATA")
    return folder.resolve()
