"""Runs the tutorial. With REGIOLOG_ACCEPT=1, what its commands print is written into the page."""

import os
import re
import shlex
from pathlib import Path

from support.village import regiolog

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "tutorial.md"
RULES = ROOT / "examples" / "houses.rules"


def shape(text):
    """The words without their figures, which differ a little between versions of libraries."""
    return re.sub(r"-?\d[\d,.]*( ha| m²)?", "0", text).split()


def test_the_tutorial_works_as_it_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, printed = PAGE.read_text(encoding="utf-8"), []

    def follow(block):
        if block[1] == "rules":
            with open(RULES.name, "a", encoding="utf-8") as file:
                file.write(block[2] + "\n")
            return block[0]
        transcript = ""
        for step in re.split(r"^\$ ", block[2], flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            ended = regiolog(*shlex.split(command)[1:])
            assert ended.code == 0, ended.err
            assert "warning" not in ended.err
            printed.append(ended.out)
            out = shown if shown == "...\n" else re.sub(r" +\n", "\n", ended.out)
            transcript += f"$ {command}\n{out}"
        return f"```console\n{transcript}```"

    followed = re.sub(r"```(rules|console)\n(.*?)```", follow, page, flags=re.DOTALL)
    if os.environ.get("REGIOLOG_ACCEPT"):
        PAGE.write_text(page := followed, encoding="utf-8")
    assert shape(followed) == shape(page)
    assert RULES.read_text(encoding="utf-8") in page

    # The story that the page tells about these figures must be true as well.
    said = "".join(printed[1:])
    assert "✗ 0.00 area(part(" in said
    assert "The smallest change found is `param smallest_house" in said
    assert "by the rule shed" in printed[-2]
    judged = re.findall(r"([\d.]+) m² is better and ([\d.]+) m² is worse", said)
    (_, lowered), (gained, lost) = ((float(better), float(worse)) for better, worse in judged)
    assert min(gained, lowered) > 5 * lost
    assert Path("buildings.gpkg").is_file()
