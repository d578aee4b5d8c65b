import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real imagery. Tests that ask for it skip where it is missing."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("REGIOLOG_DATA", default))
    if not folder.is_dir():
        pytest.skip("needs real imagery: set REGIOLOG_DATA to its folder")
    return folder
