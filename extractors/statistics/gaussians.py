"""Groups of points as normal distributions: the quadratic discriminant."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from regiolog.kb.arrays import Array, Floats

_FLOOR = 1e-4  # variance, for points on the scale of standard deviations


@dataclass(frozen=True, eq=False)
class Gaussians:
    """`means` (groups, d), `covariances` (groups, d, d) and `priors` (groups,)."""

    means: Floats
    covariances: Floats
    priors: Floats

    @classmethod
    def of(cls, groups: list[Floats], priors: Array, borrowed: Floats) -> "Gaussians":
        """Fit groups of points (n, d). Each takes the share `borrowed` of its covariance from that
        of all groups together, so that a few points, or one, are enough.
        """
        own = np.array([np.atleast_2d(np.cov(group.T, bias=True)) for group in groups])
        pooled = np.average(own, axis=0, weights=[len(group) for group in groups])
        blend = own + borrowed[:, None, None] * (pooled - own) + _FLOOR * np.eye(len(pooled))
        return cls(np.array([group.mean(axis=0) for group in groups]), blend, priors / priors.sum())

    def costs(self, points: Floats) -> Floats:
        """Minus the log of prior times density, up to a constant; float32 of shape (groups, n)."""
        costs = np.empty((len(self.means), len(points)), np.float32)
        for cost, mean, whitening, prior in zip(
            costs, self.means.astype(np.float32), self._whitenings, self.priors, strict=True
        ):
            white = (points - mean) @ whitening.T
            cost[:] = np.einsum("ij,ij->i", white, white) / 2
            cost -= np.log(prior) + np.log(whitening.diagonal()).sum()
        return costs

    def posteriors(self, points: Floats) -> Floats:
        """The probability of each group; shape (groups, n)."""
        costs = self.costs(points)
        odds: Floats = np.exp(costs.min(axis=0) - costs)
        odds /= odds.sum(axis=0)
        return odds

    @cached_property
    def _whitenings(self) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(self.covariances)).astype(np.float32)
