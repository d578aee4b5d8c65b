import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {"kb": [], "rules": ["kb"], "engine": ["kb", "rules"], "extractors": ["kb"]}
PIXEL_LIBRARIES = {"numba", "rasterio", "pyogrio", "skimage"}


def imports(layer):
    for path in (ROOT / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = tuple(f"regiolog.{name}." for name in [layer, *MAY_IMPORT[layer]])
    ours = [(path, name) for path, name in imports(layer) if name.split(".")[0] == "regiolog"]
    assert [(path, name) for path, name in ours if not f"{name}.".startswith(allowed)] == []


@pytest.mark.parametrize("layer", ["kb", "rules", "engine"])
def test_only_extractors_and_the_front_use_pixel_libraries(layer):
    assert [pair for pair in imports(layer) if pair[1].split(".")[0] in PIXEL_LIBRARIES] == []
