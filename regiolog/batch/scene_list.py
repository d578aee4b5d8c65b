"""A list of scenes, as people and their spreadsheets save it."""

import csv
import difflib
import io
import os
import re
import unicodedata
import warnings
from dataclasses import dataclass
from pathlib import Path

from regiolog.kb.errors import RegiologError, RegiologWarning
from regiolog.kb.text import read_text

_COLUMNS = ("image", "pixel_size", "truth", "place")
_DELIMITERS = ",;\t|"
_QUOTES = "\"'“”„‘’"
_NOTHING = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none")
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0}


@dataclass(frozen=True)
class Listed:
    """An image and what is said of it. `fault` is why its line cannot be used."""

    image: Path
    pixel_size: float | None = None
    truth: Path | None = None
    place: str = ""
    fault: str = ""


def read_scene_list(path: Path) -> list[Listed]:
    """Paths in the list are relative to its folder. A bad line costs only its own scene."""
    text = read_text(path)
    tables = [_rows(path, text, delimiter) for delimiter in _DELIMITERS]
    rows = max(tables, key=lambda rows: len(set(_header(rows)[1]) & set(_COLUMNS)))
    start, header = _header(rows)
    if not header:
        raise RegiologError(
            f"{path} has no column 'image'. Give it a first line such as image,pixel_size,truth."
        )
    _check_header(path, header)
    return [
        _listed(path, line, header, cells)
        for line, cells in rows[start + 1 :]
        if any(cells) and list(map(_heading, cells)) != header and not _is_comment(path, cells[0])
    ]


def _rows(path: Path, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [_trimmed(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise RegiologError(f"{path} is not a CSV file ({error}). Save it as one.") from error


def _trimmed(cell: str) -> str:
    return cell.strip().strip("\u200b\ufeff\x1a").strip()


def _header(rows: list[tuple[int, list[str]]]) -> tuple[int, list[str]]:
    """The first row that has a column 'image', and its headings. Those before it are a title."""
    headings = ([_heading(cell) for cell in cells] for _, cells in rows)
    return next(((at, row) for at, row in enumerate(headings) if "image" in row), (0, []))


def _heading(cell: str) -> str:
    """'Pixel size (m)' is pixel_size."""
    letters = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", cell).casefold())
    return "pixel_size" if letters in ("pixelsize", "pixelsizem") else letters


def _check_header(path: Path, header: list[str]) -> None:
    for name in _COLUMNS:
        if header.count(name) > 1:
            raise RegiologError(f"{path} has two columns '{name}'. Remove or rename one.")
    missing = [name for name in _COLUMNS if name not in header]
    for heading in header:
        for name in difflib.get_close_matches(heading, missing, 1, 0.7):
            warnings.warn(
                f"The column '{heading}' of {path} is not read. Should it be '{name}'?",
                RegiologWarning,
                stacklevel=2,
            )


def _is_comment(path: Path, cell: str) -> bool:
    return cell.startswith("#") and not os.path.exists(path.parent / cell)


def _listed(path: Path, line: int, header: list[str], cells: list[str]) -> Listed:
    row = dict(zip(header, cells, strict=False))
    given = {name: text for name, text in row.items() if text.casefold() not in _NOTHING}
    image = _located(path.parent, given["image"]) if "image" in given else Path(f"line-{line}")
    place = " ".join(unicodedata.normalize("NFC", row.get("place", "")).split())
    size = _metres(given["pixel_size"]) if "pixel_size" in given else None
    fault = ""
    if any(cells[len(header) :]):
        fault = "it has more cells than there are columns. Put quotes round a value with a comma"
    elif any("\n" in row.get(name, "") for name in ("image", "truth", "pixel_size")):
        fault = "a quote is opened and not closed"
    elif "image" not in given:
        fault = "it names no image"
    elif "pixel_size" in given and size is None:
        fault = f"'{given['pixel_size']}' is not a pixel size. Write it in metres, as in 0.3"
    truth = _located(path.parent, given["truth"]) if "truth" in given else None
    return Listed(image, size, truth, place, fault and f"{path.name}, line {line}: {fault}.")


def _metres(text: str) -> float | None:
    """A pixel size is never in the thousands, so a comma in it is a decimal comma."""
    plain = unicodedata.normalize("NFKC", text).strip(_QUOTES).replace(",", ".").casefold()
    found = re.fullmatch(r"\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([ckm]?m)?", plain)
    return (float(found[1]) * _METRES[found[2] or ""] or None) if found else None


def _located(folder: Path, text: str) -> Path:
    """The file that a cell names, even if typed on another system or with stray quotes."""
    tidy = text.strip(_QUOTES).replace("\\", "/").replace("\N{NO-BREAK SPACE}", " ")
    spellings = [text, *(unicodedata.normalize(form, tidy) for form in ("NFC", "NFD"))]
    places = [folder / os.path.expanduser(spelling) for spelling in spellings]
    return next((place for place in places if os.path.exists(place)), places[0])
