"""Times each kind of question on a run of the buildings rules, as a whole process.

python benchmarks/questions.py [RUN]; with no run, it first makes one of austin1.tif.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import regiolog
from scenes import folder

REPEATS = 5


def questions(run: Path) -> dict[str, list[str]]:
    opened = regiolog.open_run(run)
    found, missed = (
        str(opened.query(f"{body} and area(r) > 20 m2")["r"][0])
        for body in ("building(r)", "0.2 < degree(building(r)) < 0.4")
    )
    explain = ["explain", str(run), "--region"]
    return {
        "explain": [*explain, found],
        "explain --json": [*explain, found, "--json"],
        "explain --object": ["explain", str(run), "--object", "1"],
        "explain --picture": [*explain, found, "--picture", "proof.png"],
        "explain --why-not": [*explain, missed, "--why-not", "building"],
        "query": ["query", str(run), "building(b) and area(b) > 200 m2"],
        "diff of two runs": ["diff", str(run), str(run)],
        "diff --set": ["diff", str(run), "--set", "min_building=30"],
    }


def seconds(arguments: list[str], scratch: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "regiolog", *arguments]
    subprocess.run(command, cwd=scratch, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(sys.argv[1]).resolve() if sys.argv[1:] else Path(scratch, "run")
        if not sys.argv[1:]:
            regiolog.classify(folder("buildings") / "austin1.tif", out=run)
        print(f"| Question | Seconds, median of {REPEATS} |\n|---|---|")
        for name, arguments in questions(run).items():
            print(f"| {name} | {median(seconds(arguments, scratch) for _ in range(REPEATS)):.2f} |")


if __name__ == "__main__":
    main()
