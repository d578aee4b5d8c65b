"""Checks a program against a scene's bands and scale, before any pixel is read."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from regiolog.kb.grid import Grid
from regiolog.rules import logic
from regiolog.rules.checking.calls import bands_of
from regiolog.rules.diagnostics import Diagnostic, Problem, RuleError
from regiolog.rules.program import Program

_LEEWAY = 1.5


def check_scene(program: Program, grid: Grid, bands: Sequence[str]) -> list[str]:
    """Raise RuleError if the program cannot run on the scene. Returns warnings."""
    check_nodes([*program.levels.values(), *program.nodes], grid, bands)
    if not (program.pixel_sizes and grid.scaled):
        return []
    finest, coarsest = program.pixel_sizes
    if finest / _LEEWAY <= grid.pixel_size <= coarsest * _LEEWAY:
        return []
    size = grid.pixel_size
    words = f"{size:.3g} m" if size < 999 else f"{size / 1000:,.1f} km"
    return [
        f"The rulebook {program.name} is meant for pixels of {finest:g} m to {coarsest:g} m, but "
        f"this image's are {words}, so the map may be poor. If that size is "
        "wrong, give the right one with --pixel-size."
    ]


def check_nodes(nodes: Iterable[Any], grid: Grid, bands: Sequence[str]) -> None:
    nodes = list(nodes)
    missing: dict[str, Diagnostic] = {}
    for band, diagnostic in _missing_bands(nodes, bands):
        missing.setdefault(band, diagnostic)
    errors = list(missing.values())
    metric = (n for n in nodes if isinstance(n, logic.Constant) and n.unit.length and n.written)
    if not grid.scaled and (size := next(metric, None)):
        errors.append(Problem.NO_SCALE.at(size.span, found=size.span.words))
    if errors:
        raise RuleError(errors)


def _missing_bands(nodes: list[Any], bands: Sequence[str]) -> Iterator[tuple[str, Diagnostic]]:
    for node in nodes:
        if entry := getattr(node, "entry", None):
            needed = [(word.text, word.span, "") for word in bands_of(node)]
            needed += [(band, node.span, f", which {entry.name} needs") for band in entry.bands]
            for band, span, needed_by in needed:
                if band not in bands:
                    listed = ", ".join(bands)
                    yield band, Problem.BAND.at(span, band=band, needed_by=needed_by, bands=listed)
