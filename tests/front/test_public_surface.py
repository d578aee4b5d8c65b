"""What users' scripts may rely on. A line of the golden files may gain an option, and no more."""

import inspect
import re
from pathlib import Path

import typer

import regiolog
from regiolog import cli
from support.golden import assert_golden

GOLDEN = Path(__file__).with_name("golden")
MANUAL = Path(__file__).parents[2] / "docs"
RUN_VALUES = {"classes", "class_names", "regions", "summary"}
RUN_METHODS = [name for name, _ in inspect.getmembers(regiolog.Run, inspect.isfunction)]


def public_callables():
    yield from ((name, getattr(regiolog, name)) for name in regiolog.__all__)
    yield from ((f"Run.{n}", getattr(regiolog.Run, n)) for n in RUN_METHODS if n[0] != "_")


def written(name, member):
    if inspect.isclass(member):
        return name
    parameters = inspect.signature(member).parameters.values()
    return f"{name}{inspect.Signature([p.replace(annotation=p.empty) for p in parameters])}"


def test_python_names_and_signatures_stay():
    assert set(dir(regiolog.Run)) >= RUN_VALUES
    lines = (written(name, member) for name, member in public_callables())
    assert_golden(GOLDEN / "python.txt", "\n".join(lines))


def test_the_manual_has_every_public_name_and_argument():
    words = set(re.findall(r"\w+", (MANUAL / "python.md").read_text(encoding="utf-8")))
    for name, member in public_callables():
        arguments = () if inspect.isclass(member) else inspect.signature(member).parameters
        assert {*name.split("."), *arguments, *RUN_VALUES} - {"self"} <= words


def test_commands_and_their_flags_stay():
    lines = []
    for name, command in sorted(typer.main.get_command(cli._application([])).commands.items()):
        flags = (flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        lines.append(" ".join([name, *sorted(flag for flag in flags if flag.startswith("-"))]))
    assert_golden(GOLDEN / "commands.txt", "\n".join(lines))
