"""A run: a classified scene with its facts and proofs. Each method's work is in its own module."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from regiolog.classmap import ClassMap, id_raster
from regiolog.engine import Inference
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Array, Ints
from regiolog.kb.errors import RegiologError, RegiologWarning
from regiolog.kb.facts import Facts
from regiolog.objects import Objects, group_regions, totals, trace_objects
from regiolog.origin import Origin
from regiolog.rules import Program

if TYPE_CHECKING:
    import networkx

    from regiolog.asking.difference import Difference
    from regiolog.asking.explanation import Explanation
    from regiolog.evaluation.comparison import Evaluation

PathLike: TypeAlias = str | os.PathLike[str]


@dataclass(eq=False, repr=False)
class Run:
    """A classified scene. `classify` and `open_run` make one.

    Public are `classes`, `class_names`, `regions`, `summary` and the methods. The other
    attributes are for Regiolog's own modules, and may change.
    """

    inference: Inference
    survey: Survey
    origin: Origin
    folder: Path | None = None  # where it is stored
    backdrop: Path | None = None  # that of the stored run that it is, or was made from
    notes: dict[str, Any] = field(default_factory=dict)  # the manifest, once stored

    @property
    def classes(self) -> Array:
        """The map, uint8 (rows, cols): 0 unclassified, i + 1 for `class_names[i]`, 255 nodata."""
        return self.map.read()

    @property
    def class_names(self) -> tuple[str, ...]:
        return self.map.names

    @property
    def regions(self) -> Ints:
        """The id of each pixel's region, or 0; shape (rows, cols)."""
        return id_raster(self.map.level)

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """For each class: `class`, `objects`, `area_m2` (`area_px` with no scale) and `share`."""
        return self.notes.get("summary") or totals(self.survey, self.map, self.objects)

    def explain(
        self,
        region: int | None = None,
        *,
        pixel: tuple[float, float] | None = None,
        at: tuple[float, float] | None = None,
        object: int | None = None,
        level: str | None = None,
        claim: str | None = None,
        why_not: str | None = None,
        suggest: bool = True,
        depth: int | None = None,
    ) -> "Explanation":
        """Why a region has its class, why `claim` holds for it, or why `why_not` does not.

        Name it by id, by (col, row), or by (x, y) on the map; or name an object by its id. A
        why-not ends with the smallest change found that flips it, unless `suggest` is off.
        """
        from regiolog.asking.explanation import Explanation
        from regiolog.asking.picking import pick_subject

        if claim is not None and why_not is not None:
            raise RegiologError("Give --claim or --why-not, not both.")
        asked = claim if why_not is None else why_not
        subject = pick_subject(self, (region, pixel, at), object, level, asked)
        return Explanation(self, subject, why_not is not None, depth, suggest)

    def query(
        self, body: str, show: str | Sequence[str] = (), *, out: PathLike | None = None
    ) -> dict[str, Array]:
        """The matches of a rule body, as columns: ids for each variable, `degree`, and `show`.

        `out` is a GIS layer to write them to as well.
        """
        from regiolog.asking.queries import answer

        return answer(self, body, _listed(show), None if out is None else Path(out))

    def reclassify(
        self, rules: PathLike | None = None, *, params: Mapping[str, str | float] | None = None
    ) -> "Run":
        """A new run, from other rules or parameters, that reuses what this one has measured."""
        from regiolog.pipeline import reclassify, revised_rules

        return reclassify(self, revised_rules(self, rules, params))

    def diff(
        self,
        other: "Run | PathLike | None" = None,
        *,
        params: Mapping[str, str | float] | None = None,
        truth: PathLike | Array | None = None,
        class_name: str | None = None,
    ) -> "Difference":
        """What changes from this run to another, or under other rules or parameters.

        `other` is a run, the folder of one, or rules as for `reclassify`.
        """
        from regiolog.asking.difference import compare, later_run

        return compare(self, later_run(self, other, params), truth, class_name)

    def evaluate(
        self,
        truth: PathLike | Array,
        class_name: str | None = None,
        *,
        field: str | None = None,
        match: Mapping[str, str] | None = None,
        within: PathLike | Array | None = None,
        complete: bool | None = None,
    ) -> "Evaluation":
        """Score the map, or one class of it, against a raster, vector file or array of truth."""
        from regiolog.evaluation.comparison import evaluate

        evaluation = evaluate(
            self.inference,
            truth,
            class_name,
            field=field,
            match=match,
            within=within,
            complete=complete,
        )
        for message in evaluation.warnings:
            warnings.warn(message, RegiologWarning, stacklevel=2)
        return evaluation

    def export(
        self,
        path: PathLike,
        classes: str | Iterable[str] = (),
        *,
        regions: bool = False,
        square: str | Iterable[str] = (),
    ) -> None:
        """Write the map, or some classes of it. The extension picks the format."""
        from regiolog.export.formats import export

        export(self, Path(path), _listed(classes), regions, _listed(square))

    def save(self, folder: PathLike) -> None:
        """Store the run, with its class raster, objects and preview."""
        from regiolog.storage import save_run

        save_run(self, Path(folder))

    def to_networkx(self) -> "networkx.Graph":
        """The regions as nodes, keyed by id, and their borders as edges, all with features."""
        from regiolog.export.graph import to_networkx

        return to_networkx(self)

    def __repr__(self) -> str:
        grid = self.facts.grid
        return f"<Run of {self.program.name} on {grid.width} × {grid.height} pixels>"

    def _repr_html_(self) -> str:
        from regiolog.asking.notebook import run_html

        return run_html(self)

    def _repr_png_(self) -> bytes:
        from regiolog.asking.notebook import map_png

        return map_png(self)

    @property
    def program(self) -> Program:
        return self.inference.program

    @property
    def facts(self) -> Facts:
        return self.inference.facts

    @cached_property
    def map(self) -> ClassMap:
        return ClassMap.of(self.inference)

    @cached_property
    def parents(self) -> Ints:
        """For each region of the map, the row of its object, or NONE."""
        return group_regions(self.map)

    @cached_property
    def objects(self) -> Objects:
        return trace_objects(self.survey, self.map, self.parents)


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
