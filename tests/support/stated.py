"""Scenes whose facts are stated outright, so that rules can be solved without an image."""

import numpy as np

from regiolog import engine, rules
from regiolog.kb.columns import Column, Kind, Pairs
from regiolog.kb.facts import Facts
from regiolog.kb.grid import Grid
from regiolog.kb.labels import Labels
from regiolog.kb.level import Level, unique_borders


class Stated:
    """A source of facts from a table: {name or request key: values}.

    A border feature is under "border.NAME". A key may start with "N:" for the level of N regions.
    A value may be a function of (level, **arguments). `coarser` lists, for each nested
    segmentation in turn, the parent of each region of the level before.
    """

    def __init__(self, count, borders, table, coarser=()):
        self.count, self.borders, self.table = count, np.reshape(borders, (-1, 2)), table
        self.coarser = list(coarser)
        self.asked = []

    def make_level(self, facts, key, request, base):
        self.asked.append(request)
        if base is None:
            labels = Labels.from_array(np.arange(max(self.count, 1))[None] - (not self.count))
            return Level(key, labels, np.arange(self.count) + 1, unique_borders(*self.borders.T))
        if request.name == "join":
            parents = np.arange(base.count)
            for low, high in base.borders[request.arguments["where"] >= 0.5]:
                parents[parents == parents[high]] = parents[low]
            parents = np.unique(parents, return_inverse=True)[1]
        elif request.name == "hull":
            parents = np.where(request.arguments["of"] >= 0.5, 0, -1)
        else:
            parents = np.array(self.coarser.pop(0))
        borders = unique_borders(*parents[base.borders].T)
        ids = np.arange(parents.max(initial=-1) + 1) + 1
        return Level(key, base.labels.mapped(parents), ids, borders, base.key, parents)

    def measure(self, facts, level, request):
        stated = self._stated(level, request)
        return stated if isinstance(stated, Column) else Column(np.array(stated, "f4", ndmin=1))

    def relate(self, facts, level, request):
        pairs = np.array(sorted(self._stated(level, request)), np.int32).reshape(-1, 2)
        return Pairs(pairs[:, 0], pairs[:, 1], np.ones(len(pairs), np.float32))

    def _stated(self, level, request):
        self.asked.append(request)
        name = "border." * (request.kind is Kind.BORDER) + request.name
        keys = [
            f"{prefix}{key}" for prefix in (f"{level.count}:", "") for key in (request.key, name)
        ]
        stated = self.table[next((key for key in keys if key in self.table), name)]
        return stated(level, **request.arguments) if callable(stated) else stated


def row(count):
    """The borders of regions that lie in a line."""
    return [(number, number + 1) for number in range(count - 1)]


def scene(count, borders=None, coarser=(), pixel_size=0.5, bands=("red", "green", "blue"), **table):
    """Facts of `count` regions, in a line unless `borders` says otherwise."""
    table = {name.replace("border_", "border."): values for name, values in table.items()}
    source = Stated(
        count, np.array(row(count) if borders is None else borders, int), table, coarser
    )
    return Facts(Grid.plain(max(count, 1), 1, pixel_size), bands, source)


def solved(text, facts, **settings):
    return engine.solve(rules.load_text(text, settings=settings), facts)


def outline(node, indent=""):
    """A proof as text."""
    words = [f"{indent}{node.claim} [{node.kind} {node.degree:.2f}]", node.note]
    if node.rule:
        words.append(f"by {node.rule}: {node.description}".rstrip(": "))
    if node.kind == "sign":
        words.append(f"{node.weight:+g} gives {node.contribution:+.2f}")
    lines = [" ".join(filter(None, words))]
    return "\n".join(lines + [outline(child, indent + "  ") for child in node.children])
