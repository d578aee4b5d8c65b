import pytest

import regiolog
from support import village


@pytest.fixture
def image(tmp_path):
    return village.write_image(tmp_path / "vïllage 1.tif")


@pytest.fixture
def rules(tmp_path):
    path = tmp_path / "village.rules"
    path.write_text(village.RULES)
    return path


@pytest.fixture
def stored(tmp_path, image, rules):
    """The folder of a run of the village."""
    regiolog.classify(image, rules, out=tmp_path / "run")
    return tmp_path / "run"
