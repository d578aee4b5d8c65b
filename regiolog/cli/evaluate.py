"""`regiolog evaluate`: a run against truth."""

from pathlib import Path
from typing import Annotated

from typer import Option

from regiolog.cli import options as shared
from regiolog.cli import terminal
from regiolog.kb.errors import RegiologError
from regiolog.kb.store.folder import BACKDROP

_TRUTH = "Reading the truth"


def command(
    folder: shared.RunFolder,
    truth: Annotated[str, Option(metavar="FILE", help="A mask, a class raster, or vectors.")],
    class_name: Annotated[
        str | None, Option("--class", metavar="NAME", help="Score this class against the rest.")
    ] = None,
    picture: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw hits, misses and false alarms, as .png or .tif."),
    ] = None,
    field: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The field that holds the class.",
            show_default="class",
            rich_help_panel=_TRUTH,
        ),
    ] = None,
    match: Annotated[
        list[str] | None,
        Option(
            metavar="TRUTH=CLASS",
            help="Pair a class of the truth with the map's. May be repeated.",
            rich_help_panel=_TRUTH,
        ),
    ] = None,
    within: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Polygons or a mask of the ground to score.",
            rich_help_panel=_TRUTH,
        ),
    ] = None,
    complete: Annotated[
        bool | None,
        Option(
            "--complete/--partial",
            help="Ground that the truth leaves blank is background, or is not scored.",
            show_default=False,
            rich_help_panel=_TRUTH,
        ),
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """Score a run against truth, and say which rules made its errors."""
    from regiolog.evaluation.picture import write_picture
    from regiolog.evaluation.report import report
    from regiolog.export.formats import protect
    from regiolog.storage import open_run

    pairs = shared.assignments("--match", match)
    run = open_run(folder)
    evaluation = run.evaluate(
        truth, class_name, field=field, match=pairs, within=within, complete=complete
    )
    if picture:
        protect(run, picture)
        if picture.resolve() in (Path(truth).resolve(), Path(within or truth).resolve()):
            raise RegiologError(
                f"'{picture}' is the truth, so it was left alone. Choose another name."
            )
        write_picture(picture, evaluation, folder / BACKDROP)
        terminal.note(f"Wrote {picture}")
    if as_json:
        terminal.show_json(evaluation.to_json())
    else:
        print(terminal.printable(report(evaluation)))
