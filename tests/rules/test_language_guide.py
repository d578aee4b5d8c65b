import re
from pathlib import Path

from regiolog import rules
from regiolog.rules import limits

GUIDE = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")


def test_the_examples_make_one_valid_rule_file():
    program = rules.load_text("\n".join(re.findall(r"```rules\n(.*?)```", GUIDE, re.DOTALL)))
    assert len(program.rules) > 10
    assert all("helper" in warning.message for warning in program.warnings)


def test_the_limits_are_the_real_ones():
    listed = re.findall(
        r"\| ([\d,]+)(?: bytes)? \|$", GUIDE.partition("## Limits")[2], re.MULTILINE
    )
    real = [value for name, value in vars(limits).items() if name.isupper()]
    assert sorted(int(number.replace(",", "")) for number in listed) == sorted(real)
