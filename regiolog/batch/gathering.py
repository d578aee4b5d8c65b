"""From what the user names (a list, a folder, files) to scenes, each with a folder of its own."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from regiolog.batch.scene_list import Listed, read_scene_list
from regiolog.kb.errors import RegiologError

SUMMARY, MERGED = "summary.csv", "merged.gpkg"

_LISTS = (".csv", ".tsv", ".txt")
_IMAGES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".vrt", ".img", ".bmp", ".webp")


@dataclass(frozen=True)
class Member:
    """A scene of a batch: one image, or the tiles of a mosaic. `name` is that of its run."""

    name: str
    images: tuple[Path, ...]
    pixel_size: float | None
    truths: tuple[Path, ...]
    place: str
    fault: str


def gather(inputs: Sequence[Path], mosaic: bool = False) -> list[Member]:
    """With `mosaic`, the images of one place, or else all, are one scene."""
    listed = [scene for path in inputs for scene in _listed_in(path)]
    if not listed:
        raise RegiologError(
            f"There are no images in {', '.join(map(str, inputs))}. Name a CSV with a column "
            f"'image', or image files, or a folder that holds some ({', '.join(_IMAGES)})."
        )
    if mosaic:
        places: dict[str, list[Listed]] = {}
        for scene in listed:
            places.setdefault(scene.place, []).append(scene)
        groups, names = list(places.values()), [_safe(place or "mosaic") for place in places]
    else:
        groups, names = [[scene] for scene in listed], _names([scene.image for scene in listed])
    return [_member(name, group) for name, group in zip(_numbered(names), groups, strict=True)]


def _listed_in(path: Path) -> list[Listed]:
    if path.is_dir():
        files = (file for file in sorted(path.iterdir()) if not file.name.startswith("."))
        return [Listed(f) for f in files if f.suffix.lower() in _IMAGES and not f.is_dir()]
    if path.suffix.lower() in _LISTS:
        return read_scene_list(path)
    if not path.exists() and path.suffix.lower() not in _IMAGES:
        raise RegiologError(f"There is no file or folder {path}. Check the name.")
    return [Listed(path)]


def _member(name: str, tiles: list[Listed]) -> Member:
    sizes = {tile.pixel_size for tile in tiles}
    faults = [tile.fault for tile in tiles if tile.fault]
    if len(sizes) > 1:
        faults.append("The tiles of a mosaic must be listed with one pixel size.")
    return Member(
        name,
        tuple(Path(os.path.abspath(tile.image)) for tile in tiles),
        sizes.pop(),
        tuple(dict.fromkeys(Path(os.path.abspath(tile.truth)) for tile in tiles if tile.truth)),
        tiles[0].place,
        faults[0] if faults else "",
    )


def _names(images: list[Path]) -> list[str]:
    """The stem; where stems clash, with the extension or the folder that tells them apart."""
    clashes: dict[str, list[Path]] = {}
    for image in images:
        clashes.setdefault(_folded(_safe(image.stem)), []).append(image)
    marks: list[Callable[[Path], str]] = [
        lambda image: "",
        lambda image: f"-{image.absolute().parent.name}",
        lambda image: f"-{image.suffix[1:]}",
    ]
    best = {
        stem: max(marks, key=lambda mark: len({_folded(mark(image)) for image in alike}))
        for stem, alike in clashes.items()
    }
    return [_safe(image.stem + best[_folded(_safe(image.stem))](image)) for image in images]


def _numbered(names: list[str]) -> list[str]:
    """Names that differ even on a file system that ignores case."""
    taken = {SUMMARY, MERGED}
    wanted, repeats, result = set(map(_folded, names)), Counter[str](), []
    for name in names:
        free = name
        while _folded(free) in taken or (free != name and _folded(free) in wanted):
            repeats[name] += 1
            free = f"{name}-{repeats[name] + 1}"
        taken.add(_folded(free))
        result.append(free)
    return result


def _safe(name: str) -> str:
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(". ") or "scene"


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
