"""Folders and files that appear whole or not at all, and never cost the user anything."""

import glob
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from regiolog.kb.errors import RegiologError

MANIFEST = "run.json"
ARCHIVE = "facts.npz"
CLASSES = "classes.tif"
OBJECTS = "objects.gpkg"
PREVIEW = "preview.png"
BACKDROP = "backdrop.tif"
FILES = (MANIFEST, ARCHIVE, CLASSES, OBJECTS, PREVIEW, BACKDROP)

# What a GIS derives from a file. Beside a newer file of the same name it would mislead.
_DERIVED = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")


def is_run(folder: Path) -> bool:
    """Whether Regiolog wrote this folder, even if it has been damaged since."""
    try:
        with (folder / MANIFEST).open("rb") as file:
            if b'"regiolog-run"' in file.read(200):
                return True
    except OSError:
        pass
    return all(os.path.isfile(folder / name) for name in (ARCHIVE, CLASSES, BACKDROP))


def check_target(target: Path) -> None:
    """Refuse a place where a run cannot go, or where it would destroy something."""
    with _writing(target):
        place = target.resolve()
        if place.exists() and not is_run(place) and (place.is_file() or any(place.iterdir())):
            raise RegiologError(
                f"'{target}' exists and is not a run, so it was left alone. "
                "Name a new or empty folder for the output."
            )
        if Path.cwd().is_relative_to(place) or os.path.ismount(place):
            raise RegiologError(
                f"A run replaces its whole folder, and '{target}' is the current folder or a "
                f"drive. Name a folder inside it, such as '{target / 'run'}'."
            )
        parent = next(folder for folder in place.parents if folder.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise RegiologError(
                f"Cannot write '{target}': '{parent}' is not a folder that you may write in. "
                "Name another place for the output."
            )


@contextmanager
def staged_run(target: Path) -> Iterator[Path]:
    """An empty folder that becomes `target` once it is filled without error.

    An earlier run stays until then, and files that the user put in it move to the new one.
    """
    place = target.resolve()
    with _writing(target):
        recover(place)
        check_target(target)
        with _scratch(place) as stage:
            yield stage
            for file in stage.iterdir():
                _flush(file)
            check_target(target)
            try:
                if place.exists():
                    place.rename(_beside(place, "old"))
                stage.rename(place)
            finally:
                _settle(place)


@contextmanager
def staged_file(target: Path) -> Iterator[Path]:
    """A path to write in place of `target`. It moves there, with its side files, when whole."""
    place = target.resolve()
    if place.is_dir():
        raise RegiologError(f"'{target}' is a folder. Name a file for the output.")
    with _writing(target):
        recover(place)
        with _scratch(place) as stage:
            yield stage / place.name
            for ending in _DERIVED:
                place.with_name(place.name + ending).unlink(missing_ok=True)
            for file in list(stage.iterdir()):
                _flush(file)
                file.replace(place.with_name(file.name))


def recover(place: Path) -> None:
    """Clear up after a writer of `place` that was killed."""
    _settle(place)
    for stage in _all_beside(place, "partial"):
        # Renamed first, so that a writer that is still alive fails and cannot publish half.
        shutil.rmtree(stage.rename(_beside(place, "partial")), ignore_errors=True)


def _settle(place: Path) -> None:
    """Put a displaced run back or, if its successor has arrived, hand over the user's files."""
    for old in _all_beside(place, "old"):
        if not place.exists():
            old.rename(place)
        elif is_run(place):
            ours = {f.name + ending for f in place.iterdir() for ending in ("", *_DERIVED)}
            for file in [file for file in old.iterdir() if file.name not in ours]:
                file.rename(place / file.name)
            shutil.rmtree(old, ignore_errors=True)


@contextmanager
def _scratch(place: Path) -> Iterator[Path]:
    stage = _beside(place, "partial")
    stage.mkdir(parents=True)
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _beside(place: Path, state: str) -> Path:
    return place.with_name(f".{place.name}.regiolog-{state}-{secrets.token_hex(4)}")


def _all_beside(place: Path, state: str) -> list[Path]:
    return list(place.parent.glob(f".{glob.escape(place.name)}.regiolog-{state}-*"))


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RegiologError(
            f"Cannot write '{target}'. Check that the disk has room, that you may write there, "
            f"and that no other program has it open. The system says: {error.strerror or error}"
        ) from error
