import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public problems; tests that need it are skipped without it."""
    folder = Path(os.environ.get("DDSCVX_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "files.csv").exists():
        pytest.skip("the public problems are absent; set DDSCVX_DATA to their folder")
    return folder
