"""A graph of regions with their colours and border strengths, and the merging of it."""

from typing import NamedTuple

import numpy as np
from numba import njit

from regiolog.kb.arrays import Bools, Floats, Ints

# Weights of the difference in L, a and b. Shading changes lightness; materials differ in hue.
_COLOUR_WEIGHTS = np.array([0, 0.25, 0.65, 0.65], np.float32)
_SAME_AT = np.float32(10)  # the root of the size at which even and uneven merging cost the same
_CHEAP = 0.35  # of the scale: a merge that costs less than this needs no agreement
_BORDER_WEIGHT = np.float32(0.375)


class RegionGraph(NamedTuple):
    """`nodes` (n, 4) holds each region's pixels and its sums of L, a and b. `pairs` (m, 2) lists
    regions that touch, and `links` (m, 2) their shared pixel edges and the colour step summed
    over those. A pair may repeat, and its order is free.
    """

    nodes: Floats
    pairs: Ints
    links: Floats


def pixel_graph(labels: Ints, count: int, lab: Floats, steps: Floats) -> RegionGraph:
    """The graph of a label raster. `steps` (2, rows, cols) is the step to the right and down."""
    return RegionGraph(*_pixel_graph(labels, count, lab, steps))


def contracted(graph: RegionGraph, parents: Ints, count: int) -> RegionGraph:
    """The graph of the `count` groups that `parents` names, with each pair once, lower first."""
    return RegionGraph(*_contract(graph.nodes, graph.pairs, graph.links, parents, count))


def merged(
    graph: RegionGraph, scale: float, smallest: float, grain: float, even: bool = True
) -> tuple[Ints, RegionGraph]:
    """Merge regions that are each other's best fit, until every merge would cost `scale` or more.

    The cost is the colour difference plus the step along the border, times the root of the smaller
    size, so large regions need to be more alike; it is a little higher across a short border.
    Unless `even`, size counts only by its fourth root, so that plain ground grows far while small,
    distinct things stay apart. Regions under `smallest` pixels then join their best fit at any
    cost. Returns each region's new row, and the new graph.
    """
    parents: Ints = np.arange(len(graph.nodes), dtype=np.int32)
    ceiling = scale * (grain if even else np.sqrt(grain))
    for limit, least in ((float(ceiling), 0.0), (0.0, float(smallest))):
        while True:
            step, count = _round(graph.nodes, graph.pairs, graph.links, limit, least, even)
            if count == len(graph.nodes):
                break
            graph, parents = contracted(graph, step, count), step[parents]
    return parents, graph


def components(count: int, pairs: Ints, keep: Bools | None = None) -> tuple[Ints, int]:
    """Number the connected groups of the kept nodes in order of appearance; the rest get -1."""
    keep = np.ones(count, bool) if keep is None else keep
    return _components(np.ascontiguousarray(pairs, np.int32), np.ascontiguousarray(keep))


@njit(cache=True, nogil=True, inline="always")
def root(roots: Ints, node: int) -> int:
    """The root of a node's tree. The way there is halved for the next time."""
    while roots[node] != node:
        roots[node] = roots[roots[node]]
        node = roots[node]
    return node


@njit(cache=True, nogil=True, inline="always")
def unite(roots: Ints, one: int, other: int) -> None:
    """Union in a forest where a parent is never higher than its child."""
    a, b = root(roots, one), root(roots, other)
    roots[max(a, b)] = min(a, b)


@njit(cache=True, nogil=True)
def number(roots: Ints) -> int:
    """Replace such a forest by the number of each node's tree, and count them. -1 stays."""
    count = 0
    for node in range(len(roots)):
        if roots[node] == node:
            roots[node] = count
            count += 1
        elif roots[node] >= 0:
            roots[node] = roots[roots[node]]
    return count


@njit(cache=True, nogil=True)
def _components(pairs: Ints, keep: Bools) -> tuple[Ints, int]:
    roots = np.empty(len(keep), np.int32)
    for node in range(len(keep)):
        roots[node] = node if keep[node] else -1
    for i in range(len(pairs)):
        if keep[pairs[i, 0]] and keep[pairs[i, 1]]:
            unite(roots, pairs[i, 0], pairs[i, 1])
    return roots, number(roots)


@njit(cache=True, nogil=True)
def _pixel_graph(
    labels: Ints, count: int, lab: Floats, steps: Floats
) -> tuple[Floats, Ints, Floats]:
    rows, cols = labels.shape
    nodes = np.zeros((count, 4), np.float64)
    pairs = np.empty((2 * labels.size, 2), np.int32)
    links = np.empty((2 * labels.size, 2), np.float32)
    total = 0
    for y in range(rows):
        for x in range(cols):
            here = labels[y, x]
            if here < 0:
                continue
            nodes[here, 0] += 1
            for band in range(3):
                nodes[here, band + 1] += lab[band, y, x]
            for way in range(2):
                there = labels[min(y + way, rows - 1), min(x + 1 - way, cols - 1)]
                # Written every time and kept or not, since a branch here cannot be predicted.
                pairs[total, 0], pairs[total, 1] = here, there
                links[total, 0], links[total, 1] = 1, steps[way, y, x]
                total += (there != here) & (there >= 0)
    return nodes, pairs[:total], links[:total]


@njit(cache=True, nogil=True)
def _contract(
    nodes: Floats, pairs: Ints, links: Floats, parents: Ints, count: int
) -> tuple[Floats, Ints, Floats]:
    sums = np.zeros((count, 4), np.float64)
    for node in range(len(nodes)):
        for column in range(4):
            sums[parents[node], column] += nodes[node, column]

    ends = np.zeros(count + 1, np.int32)
    for i in range(len(pairs)):
        ends[min(parents[pairs[i, 0]], parents[pairs[i, 1]]) + 1] += 1
    for node in range(count):
        ends[node + 1] += ends[node]
    new_pairs, new_links = np.empty_like(pairs), np.empty_like(links)
    for i in range(len(pairs)):
        a, b = parents[pairs[i, 0]], parents[pairs[i, 1]]
        low = min(a, b)
        at = ends[low]
        ends[low] += 1
        new_pairs[at, 0], new_pairs[at, 1] = low, max(a, b)
        new_links[at, 0], new_links[at, 1] = links[i, 0], links[i, 1]

    # Now sorted by the lower region, so a repeat is found by where its higher one last stood.
    last = np.full(count, -1, np.int32)
    total = 0
    for i in range(len(pairs)):
        low, high = new_pairs[i, 0], new_pairs[i, 1]
        if low == high:
            continue
        at = last[high]
        if at >= 0 and new_pairs[at, 0] == low:
            new_links[at, 0] += new_links[i, 0]
            new_links[at, 1] += new_links[i, 1]
        else:
            new_pairs[total, 0], new_pairs[total, 1] = low, high
            new_links[total, 0], new_links[total, 1] = new_links[i, 0], new_links[i, 1]
            last[high] = total
            total += 1
    return sums, new_pairs[:total], new_links[:total]


@njit(cache=True, nogil=True, error_model="numpy")
def _round(
    nodes: Floats, pairs: Ints, links: Floats, limit: float, smallest: float, even: bool
) -> tuple[Ints, int]:
    count = len(nodes)
    means = np.empty((count, 4), np.float32)
    for node in range(count):
        means[node, 0] = 1 / nodes[node, 0]
        for column in range(1, 4):
            means[node, column] = nodes[node, column] * means[node, 0] * _COLOUR_WEIGHTS[column]

    # A cost's bits order as the cost does, so one integer minimum keeps the cost and its owner.
    best = np.full(count, np.iinfo(np.int64).max, np.int64)
    for i in range(len(pairs)):
        a, b = pairs[i, 0], pairs[i, 1]
        apart = np.float32(0)
        for column in range(1, 4):
            apart += (means[a, column] - means[b, column]) ** 2
        unlike = np.sqrt(apart) + _BORDER_WEIGHT * links[i, 1] / links[i, 0]
        size = np.float32(1) / (means[a, 0] + means[b, 0])
        root = np.sqrt(size)
        weight = size if even else _SAME_AT * root
        cost = np.float32(unlike * unlike * weight * np.sqrt((root + root) / links[i, 0]))
        bits = np.int64(cost.view(np.int32)) << 32  # type: ignore[call-overload,unused-ignore]
        best[a], best[b] = min(best[a], bits | b), min(best[b], bits | a)

    ceiling = np.int64(np.float32(limit**2).view(np.int32)) << 32
    cheap = np.int64(np.float32((_CHEAP * limit) ** 2).view(np.int32)) << 32
    roots = np.arange(count, dtype=np.int32)
    for node in range(count):
        other = best[node] & 0xFFFFFFFF
        if other >= count:
            continue
        # A speck need not wait for a far larger neighbour to choose it: that saves many rounds.
        agreed = best[other] & 0xFFFFFFFF == node or nodes[other, 0] > 6 * nodes[node, 0]
        if nodes[node, 0] < smallest or best[node] < (ceiling if agreed else cheap):
            unite(roots, node, other)
    return roots, number(roots)
