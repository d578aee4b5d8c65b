"""The matches of a rule body on a run, as a table."""

from collections.abc import Sequence

from regiolog import engine
from regiolog.export.tables import Table, readable, rounded, unused
from regiolog.run import Run


def answer(run: Run, body: str, show: Sequence[str] = ()) -> Table:
    """A column of ids for each variable, the degree, and `show` for the first variable."""
    found = engine.query(run.inference, body)
    levels = [run.inference.levels[name] for name in found.levels]
    table: Table = {
        variable: level.ids[rows]
        for variable, level, rows in zip(found.variables, levels, found.rows, strict=True)
    }
    table[unused("degree", table)] = rounded(found.degrees)
    for expression in show:
        column = engine.evaluate(run.inference, expression, found.levels[0])
        table[unused(expression, table)] = readable(column.values[found.rows[0]], column.categories)
    return table
