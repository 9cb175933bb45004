"""Rungs 1 to 3."""

from collections.abc import Sequence

import numpy as np

from smodels_taco.overlaps.names import experiment, family
from smodels_taco.regions import Booleans, Region

__all__ = ["different_collisions", "different_collisions_matrix", "family"]


def different_collisions(a: Region, b: Region) -> bool:
    """Rung 1: whether two regions are known to differ in experiment or collision energy."""
    return bool(different_collisions_matrix([a, b])[0, 1])


def different_collisions_matrix(regions: Sequence[Region]) -> Booleans:
    """Rung 1 for all pairs."""
    names = np.array([experiment(r.analysis) or "" for r in regions], dtype=str)
    energy = np.array([r.sqrts or np.nan for r in regions])
    known = names != ""
    return ((names[:, None] != names) & known[:, None] & known) | (
        abs(energy[:, None] - energy) > 0.1
    )
