"""Times inference against clingo on one crisp program, and measures how it grows with the scene.

    python benchmarks/inference.py [--largest 1000000] [--ledger 2500000]

Regions lie on a triangular lattice, with six neighbours each and seeded random features. Times
are CPU seconds, the least of several runs, for solving alone: neither side's facts are counted.
clingo's is that of grounding and solving. Regiolog's includes all that proofs need.
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import clingo
import numpy as np

from regiolog import engine, rules
from regiolog.kb.columns import Column, Kind, Pairs, Request
from regiolog.kb.facts import Facts
from regiolog.kb.grid import Grid
from regiolog.kb.labels import Labels
from regiolog.kb.level import Level, unique_borders

RULES = """
class building
class trees
class road
class shadow
class courtyard
rule crown: trees(r) if greenness(r) > 75 and area(r) > 10 m2
rule dark: shadow(r) if lightness(r) < 10 and not trees(r)
rule box: building(r) if rectangularity(r) > 90 and area(r) > 30 m2 and not trees(r)
rule under_trees: building(b) if trees(a) and adjacent(a, b) and right_angles(b) > 90
    and tortuosity(border(a, b)) > 70
rule spread: building(b) if building(a) and adjacent(a, b) and contrast(border(a, b)) < 20
    and not trees(b)
rule strip: road(r) if elongation(r) > 95 and not building(r)
rule onward: road(b) if road(a) and adjacent(a, b) and contrast(border(a, b)) < 35
    and not building(b) and not shadow(b)
rule yard: courtyard(r) if not building(r) and count(n: adjacent(r, n) and building(n)) >= 3
"""

CLINGO = """
trees(R) :- greenness(R,G), G > 75, area(R,A), A > 10.
shadow(R) :- lightness(R,L), L < 10, not trees(R).
building(R) :- rectangularity(R,X), X > 90, area(R,A), A > 30, not trees(R).
building(B) :- trees(A), border(A,B,T,_), right_angles(B,N), N > 90, T > 70.
building(B) :- building(A), border(A,B,_,C), C < 20, not trees(B).
road(R) :- elongation(R,E), E > 95, not building(R).
road(B) :- road(A), border(A,B,_,C), C < 35, not building(B), not shadow(B).
courtyard(R) :- area(R,_), not building(R), #count { N : border(R,N,_,_), building(N) } >= 3.
"""


class Lattice:
    """A source of facts: every feature is a whole number from 0 to 99."""

    def __init__(self, regions: int):
        self.side = round(regions**0.5)
        self.random = np.random.default_rng(1)

    def make_level(self, facts: Facts, key: str, request: Request, base: Level | None) -> Level:
        rows = np.arange(self.side**2, dtype=np.int32).reshape(self.side, self.side)
        pairs = [(rows[:, :-1], rows[:, 1:]), (rows[:-1], rows[1:]), (rows[:-1, :-1], rows[1:, 1:])]
        ends = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
        return Level(key, Labels.from_array(rows), rows.ravel() + 1, unique_borders(*ends))

    def measure(self, facts: Facts, level: Level, request: Request) -> Column:
        count = len(level.borders) if request.kind is Kind.BORDER else level.count
        return Column(self.random.integers(100, size=count).astype(np.float32))

    def relate(self, facts: Facts, level: Level, request: Request) -> Pairs:
        raise NotImplementedError("the benchmark's rules use only adjacency")


def measured(program: rules.Program, regions: int) -> engine.Inference:
    """A first solution, after which the facts hold all that the program asks for."""
    source = Lattice(regions)
    grid = Grid.plain(source.side, source.side, 1.0)
    return engine.solve(program, Facts(grid, ("red", "green", "blue"), source))


def cpu_seconds(work: Callable[[], Any], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def clingo_seconds(inference: engine.Inference) -> float:
    """Solve with clingo, and check that it derives the same claims."""
    level = inference.map_level
    columns = {
        key: c.values.astype(int).tolist() for (_, key), c in inference.facts.columns.items()
    }
    sides = zip(columns.pop("border.tortuosity"), columns.pop("border.contrast"), strict=True)
    facts = [f"{name}({r},{x})." for name, values in columns.items() for r, x in enumerate(values)]
    for (a, b), (tortuosity, contrast) in zip(level.borders.tolist(), sides, strict=True):
        facts += [f"border({x},{y},{tortuosity},{contrast})." for x, y in ((a, b), (b, a))]
    control = clingo.Control()
    control.add("facts", [], "\n".join(facts))
    control.ground([("facts", [])])
    control.solve()
    control.add("rules", [], CLINGO)
    seconds = cpu_seconds(lambda: (control.ground([("rules", [])]), control.solve()), 1)
    for name in inference.class_names:
        atoms = control.symbolic_atoms.by_signature(name, 1)
        theirs = sorted(atom.symbol.arguments[0].number for atom in atoms if atom.is_fact)
        if theirs != np.flatnonzero(inference.degrees_of(name)).tolist():
            raise SystemExit(f"clingo and Regiolog differ on {name}")
    return seconds


def ledger(regions: int) -> None:
    """Time and memory for 40 weighed signs of all kinds, and growth from the result."""
    features = ["lightness", "roughness", "rectangularity", "elongation", "solidity", "hue"]
    lines, signs = ["class building"], []
    for number in range(10):
        one, other = features[number % 5], features[(number + 1) % 5]
        lines.append(f"let around{number}(r) = mean({one}(n) for n: adjacent(r, n)) - {other}(r)")
        signs += [
            f"+1 {one}(r) rises({number}, 90)",
            f"+1 around{number}(r) rises(-20, 20)",
            f"-1 percentile({one}(r) * {other}(r)) rises({number} %, 90 %)",
            f"-1 max(contrast(border(r, n)) for n: adjacent(r, n)) rises({number}, 99)",
        ]
    lines += ["rule signs: building(r) if weigh(rises(-3, 1)):", *signs]
    lines.append("rule spread: building(b) if building(a) and adjacent(a, b)")
    lines.append("and contrast(border(a, b)) < 5")
    first = measured(rules.load_text("\n".join(lines)), regions)
    program, facts = first.program, first.facts
    tracemalloc.start()
    seconds = cpu_seconds(lambda: engine.solve(program, facts), 1)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    proof = cpu_seconds(lambda: engine.explain(first, int(np.argmax(first.degrees))), 1)
    print(f"40 signs on {first.map_level.count:,} regions: {seconds:.1f} s, {megabytes:.0f} MB")
    print(f"one proof: {proof:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--largest", type=int, default=1_000_000, help="regions in the last row")
    parser.add_argument("--ledger", type=int, help="only weigh 40 signs, on this many regions")
    options = parser.parse_args()
    if options.ledger:
        return ledger(options.ledger)
    program = rules.load_text(RULES)
    print("  regions  Regiolog s  µs a region  clingo s  ratio")
    for regions in sorted({10_000, 100_000, options.largest}):
        inference = measured(program, regions)
        count = inference.map_level.count
        ours = cpu_seconds(partial(engine.solve, program, inference.facts), 5)
        line = f"{count:9,}  {ours:10.3f}  {ours / count * 1e6:11.2f}"
        if regions <= 100_000:
            theirs = clingo_seconds(inference)
            line += f"  {theirs:8.2f}  {theirs / ours:5.0f}"
        print(line)


if __name__ == "__main__":
    main()
