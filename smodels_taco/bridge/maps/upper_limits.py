"""The upper-limit result that is expected to be the most sensitive to a point."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smodels_taco.bridge.maps.clusters import MAX_DISTANCE, Masses, clusters_of
from smodels_taco.bridge.maps.efficiencies import MIN_XSEC, violates, violation_of
from smodels_taco.bridge.maps.grids import Grid
from smodels_taco.bridge.maps.layouts import Layout
from smodels_taco.bridge.maps.matching import Indices, Sample, Samples
from smodels_taco.bridge.maps.relatives import without_relatives
from smodels_taco.regions import Floats, UpperLimit

# The least that a cluster's limit can be of a member's, with a margin for rounding.
_CLOSEST = 0.999 * (2 - MAX_DISTANCE) / (2 + MAX_DISTANCE)


@dataclass(frozen=True, eq=False)
class LimitMap:
    """Observed and expected upper limits in fb, each a grid and one column of values."""

    analysis: str
    topology: str
    sqrts: float
    layout: Layout
    observed: tuple[Grid, Floats]
    expected: tuple[Grid, Floats]

    def at(self, masses: Masses, expected: bool = False) -> float:
        """NaN where there is no limit."""
        grid, values = self.expected if expected else self.observed
        point, reweighting = masses.on(self.layout)
        return float(grid.interpolate(point, values)[0, 0]) / reweighting if reweighting else np.nan

    def least_expected(self, observed: Floats) -> Floats:
        """A lower bound on the expected limit of any cluster with a member that has this limit."""
        return np.maximum(observed * self._least_ratio * _CLOSEST, 0.999 * self.expected[1].min())

    @cached_property
    def _least_ratio(self) -> float:
        (grid, observed), (other_grid, expected) = self.observed, self.expected
        if grid is not other_grid or not (observed > 0).all():
            return 0.0
        return float((expected / observed).min())


@dataclass(frozen=True, eq=False)
class _Candidate:
    """The matches of a map that have a limit."""

    limits: LimitMap
    sample: Sample
    rows: Indices
    weights: Floats
    observed: Floats

    @cached_property
    def bound(self) -> float:
        """No cluster has a larger expected r."""
        least = np.maximum(self.limits.least_expected(self.observed), 1e-100)
        return float(self.sample.factors[self.rows] @ (self.weights / least))


def most_sensitive(limits: Iterable[UpperLimit]) -> tuple[UpperLimit, ...]:
    """The one with the largest expected r, if there is any."""
    ranked = sorted(limits, key=lambda x: (-(x.r_expected or 0), x.analysis, x.topology))
    return tuple(ranked[:1])


def best_limit(
    maps: Iterable[LimitMap], samples: Samples, maxcond: float
) -> tuple[UpperLimit, ...]:
    """Clustering is the slow part, so it is skipped for the maps that cannot win."""
    candidates = [found for limits in maps if (found := _candidate(limits, samples))]
    best: tuple[UpperLimit, ...] = ()
    for candidate in sorted(candidates, key=lambda candidate: -candidate.bound):
        if best and candidate.bound < (best[0].r_expected or 0):
            break
        best = most_sensitive([*best, *_verdicts(candidate, samples, maxcond)])
    return best


def _candidate(limits: LimitMap, samples: Samples) -> _Candidate | None:
    xsecs = samples.topologies.weights.get(limits.sqrts)
    if xsecs is None or (sample := samples.of(limits.layout)) is None:
        return None
    grid, values = limits.observed
    observed = grid.interpolate(sample.points, values)[sample.places, 0] * (1 / sample.reweighting)
    rows = np.flatnonzero(~np.isnan(observed))
    topologies = sample.topologies[rows]
    ancestors = samples.topologies.ancestors
    weights = without_relatives(xsecs[topologies, None], topologies.tolist(), ancestors)[:, 0]
    rows, weights = rows[weights > 0], weights[weights > 0]
    return _Candidate(limits, sample, rows, weights, observed[rows]) if len(rows) else None


def _verdicts(candidate: _Candidate, samples: Samples, maxcond: float) -> Iterator[UpperLimit]:
    limits, sample, branches = candidate.limits, candidate.sample, samples.topologies.branches
    masses = [Masses.of(sample.nodes[i], branches[sample.topologies[i]]) for i in candidate.rows]
    for cluster in clusters_of(masses, candidate.weights, candidate.observed, limits.at):
        rows, weights = candidate.rows[cluster.members], candidate.weights[cluster.members]
        xsec = float(sample.factors[rows] @ weights)
        violation = violation_of(limits.layout, sample, rows, weights[:, None])
        if xsec < MIN_XSEC or violates(violation, maxcond).any() or not cluster.limit > 0:
            continue
        if (expected := limits.at(cluster.average, expected=True)) > 0:
            r = xsec / float(cluster.limit)
            yield UpperLimit(limits.analysis, limits.topology, r, xsec / expected)
