"""Work that is done ahead of its turn, so that no core stands idle while one step runs alone."""

import contextlib
import importlib
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from regiolog.extractors.imagery.image import Image
from regiolog.extractors.survey import Survey
from regiolog.kb import vocabulary
from regiolog.kb.columns import Request
from regiolog.kb.errors import RegiologError
from regiolog.kb.level import Level

_LANES = 2  # Most of a feature's work is spread over all the threads already.

_KIN = {"features.borders": "features.shape", "features.bands": "features.colour"}
"""Modules that build on the same work, which a large scene cannot keep for long."""


def measure_ahead(survey: Survey, wanted: Sequence[tuple[Level, Request]]) -> None:
    """Measure features of different kinds side by side. A user's own wait for their turn."""
    kinds: dict[str, list[tuple[Level, Request]]] = {}
    for level, request in wanted:
        entry = vocabulary.find(request.name, request.kind)
        if entry and not entry.needs_samples and (module := vocabulary.topic_of(entry).module):
            kinds.setdefault(_KIN.get(module, module), []).append((level, request))
    stop = threading.Event()

    def measure(requests: list[tuple[Level, Request]]) -> None:
        with contextlib.suppress(RegiologError):  # The rule that asks in its turn will report it.
            for level, request in sorted(requests, key=lambda pair: -pair[0].count):
                if not stop.is_set():
                    survey.facts.column(level, request)

    with ThreadPoolExecutor(_LANES) as lanes:
        try:
            list(lanes.map(measure, sorted(kinds.values(), key=len, reverse=True)))
        finally:
            stop.set()


@contextlib.contextmanager
def backdrop_ahead(image: Image) -> Iterator[Callable[[], Path | None]]:
    """Decode the image and write its backdrop while the kernels are still loading.

    Yields a function that waits for the file, and gives None if there was no room for it.
    """
    stop = threading.Event()

    def work(path: Path) -> Path | None:
        from regiolog.export.backdrop import write_backdrop

        try:
            write_backdrop(path, image, stop)
        except OSError:
            return None
        importlib.import_module("regiolog.export.run_files")
        return path

    with tempfile.TemporaryDirectory(prefix="regiolog-") as folder, ThreadPoolExecutor(1) as aside:
        try:
            yield aside.submit(work, Path(folder, "backdrop.tif")).result
        finally:
            stop.set()
