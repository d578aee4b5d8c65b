"""`regiolog explain`: why a region has its class."""

from typing import Annotated

from typer import Option

from regiolog.cli import options as shared
from regiolog.cli import terminal


def command(
    folder: shared.RunFolder,
    region: Annotated[int | None, Option(metavar="ID", help="The region with this id.")] = None,
    pixel: Annotated[
        str | None, Option(metavar="COL,ROW", help="The region at this pixel, counted from 0.")
    ] = None,
    at: Annotated[
        str | None, Option(metavar="X,Y", help="The region at this point, in the image's CRS.")
    ] = None,
    depth: Annotated[
        int, Option(metavar="N", min=1, help="Steps of a recursion to show before folding it.")
    ] = 3,
    json: shared.Json = False,
) -> None:
    """Prove why a region has its class."""
    from regiolog.storage import open_run

    where = {"pixel": shared.position("--pixel", pixel), "at": shared.position("--at", at)}
    proof = open_run(folder).explain(region, **where, depth=depth)
    if json:
        terminal.show_json(proof.to_json())
    else:
        terminal.console().print(proof)
