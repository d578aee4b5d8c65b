"""The trained classes of regions, by the vote of their pixels or by their mean."""

from typing import NamedTuple

import numpy as np

from regiolog.extractors.colours.spectra import spectra
from regiolog.extractors.landcover.classifier import Classifier, train
from regiolog.extractors.landcover.samples import read_samples
from regiolog.extractors.landcover.saving import load_classifier, save_classifier
from regiolog.extractors.segmenters.tiling import segment_tiles
from regiolog.extractors.sums.tiles import Tile, add_up, gather
from regiolog.extractors.survey import Survey
from regiolog.kb.arrays import Floats, Ints
from regiolog.kb.columns import Column, Detail, Request
from regiolog.kb.errors import RegiologError
from regiolog.kb.grid import Window
from regiolog.kb.labels import NONE
from regiolog.kb.level import Level

_ANOTHER_SCALE = 5  # times the spread of the bands in the scene that was trained on


class _Tally(NamedTuple):
    """`votes` and `probabilities` are (classes, regions), and `means` (regions, components)."""

    votes: Floats
    probabilities: Floats
    means: Floats


def trained_class(survey: Survey, level: Level, by: str, components: float) -> Column:
    names = survey.shared(_classifier, components).names
    votes, probabilities = _shares(survey, level, by, components)
    order = np.lexsort((-probabilities, -votes if by == "vote" else -probabilities), axis=0)
    known = ~np.isnan(votes[0])

    def of_rank(rank: int, table: Floats | None = None) -> Floats:
        values = order[rank] if table is None else table[order[rank], np.arange(level.count)]
        return np.where(known, values, np.nan).astype(np.float32)

    details = (
        Detail("probability", of_rank(0, probabilities)),
        Detail("share of the pixels' vote", of_rank(0, votes)),
        Detail("runner-up", of_rank(1), categories=names),
        Detail("runner-up's probability", of_rank(1, probabilities)),
        Detail("runner-up's share of the vote", of_rank(1, votes)),
    )
    return Column(of_rank(0), names, details)


def class_probability(
    survey: Survey, level: Level, of: str | None, by: str, components: float
) -> Floats:
    if of is None:
        return _own_class(survey, level, by, components).details[0].values
    return _shares(survey, level, by, components)[1][_row(survey, of, components)]


def class_vote(survey: Survey, level: Level, of: str | None, by: str, components: float) -> Floats:
    if of is None:
        return _own_class(survey, level, by, components).details[1].values
    return _shares(survey, level, by, components)[0][_row(survey, of, components)]


def trained_patches(survey: Survey, base: Level | None, components: float) -> Level:
    classifier = survey.shared(_classifier, components)

    def classes(window: Window, lab: Floats, steps: Floats) -> Ints:
        labels = np.full(window.shape, NONE, np.int32)
        for pixels, points in classifier.components(survey.image, window):
            labels.flat[pixels] = classifier.classes.posteriors(points).argmax(axis=0)
        return labels

    return segment_tiles(survey, classes, margin=1)


def _own_class(survey: Survey, level: Level, by: str, components: float) -> Column:
    """Asked of the facts, so that a stored run answers without its samples."""
    return survey.facts.column(
        level, Request("trained_class", {"by": by, "components": components})
    )


def _row(survey: Survey, name: str, components: float) -> int:
    names = survey.shared(_classifier, components).names
    if name not in names:
        raise RegiologError(f"There is no trained class '{name}'. Name one of: {', '.join(names)}.")
    return names.index(name)


def _shares(survey: Survey, level: Level, by: str, components: float) -> tuple[Floats, Floats]:
    """The vote and the probability of each class; shape (classes, regions) both."""
    tally = survey.shared(_tally, level, components)
    if by == "vote":
        return tally.votes, tally.probabilities
    return tally.votes, survey.shared(_classifier, components).classes.posteriors(tally.means)


def _tally(survey: Survey, level: Level, components: float) -> _Tally:
    classifier = survey.shared(_classifier, components)
    count = len(classifier.names)

    def work(tile: Tile) -> Floats:
        sums = np.zeros((len(tile.regions), 2 * count + classifier.axes.shape[1]))
        for pixels, points in classifier.components(survey.image, tile.outer):
            odds = classifier.classes.posteriors(points).T
            votes = odds.argmax(axis=1)[:, None] == np.arange(count)
            sums += add_up(tile.labels.flat[pixels], len(sums), np.hstack([votes, odds, points]))
        return sums

    sums = gather(survey, level, "Classifying pixels", work)
    with np.errstate(invalid="ignore"):
        sums /= sums[:, :count].sum(axis=1, keepdims=True)
    votes, odds, means = np.split(sums.astype(np.float32), [count, 2 * count], axis=1)
    return _Tally(votes.T, odds.T, means)


def _classifier(survey: Survey, components: float) -> Classifier:
    options, own = survey.options, survey.shared(spectra)
    if ("samples" in options) == ("model" in options):
        raise RegiologError(
            "Trained classes need either samples or a saved classifier. Classify the image with "
            "one of --samples and --model."
        )
    if "samples" in options:
        classifier = train(read_samples(survey, own), own, round(components))
    else:
        classifier = load_classifier(options["model"], survey.image)
        saved, order = classifier.spectra, [own.bands.index(b) for b in classifier.spectra.bands]
        shift = np.abs(own.mean[order] - saved.mean) / saved.spread
        stretch = np.abs(np.log(own.spread[order] / saved.spread))
        if np.median(shift) > _ANOTHER_SCALE or np.median(stretch) > 2 * np.log(_ANOTHER_SCALE):
            survey.facts.warn(
                f"The image's values are far from those that {options['model']} was trained on. "
                "If they are on another scale, the classes are wrong: train with --samples."
            )
    if "save_model" in options:
        save_classifier(classifier, options["save_model"])
    return classifier
