"""Settings and fixtures for the tests and for nbval."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

import tagging  # noqa: F401  (limits the BLAS threads before any test loads NumPy)

SHARED = Path(__file__).resolve().parent.parent / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_download_cache(tmp_path_factory):
    """Keep the user's downloads out of the tests."""
    os.environ["TAGGING_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def sources():
    """The folder of public data files."""
    folder = Path(os.environ.get("TAGGING_SOURCES") or SHARED / "sources")
    if not folder.is_dir():
        pytest.skip("needs the public data files: set TAGGING_SOURCES")
    os.environ["TAGGING_SOURCES"] = str(folder)
    return folder


@pytest.fixture(scope="session")
def reference():
    """The folder of reference cases from other programs."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the reference cases in ../shared/reference")
    return SHARED / "reference"


def pytest_configure(config):
    # The notebooks' stored key results come from the small simulated stand-in.
    os.environ["TAGGING_VALIDATE"] = "1"
    # One folder for all workers and kernels, so that each likelihood is compiled once.
    os.environ.setdefault(
        "JAX_COMPILATION_CACHE_DIR", str(config.rootpath / ".pytest_cache" / "jax")
    )
