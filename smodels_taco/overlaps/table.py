"""The shipped overlap table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from smodels_taco.files import PathLike
from smodels_taco.overlaps.ladder import different_collisions_matrix
from smodels_taco.overlaps.shipped import shipped_digest
from smodels_taco.overlaps.verdict import Overlaps, Verdict
from smodels_taco.regions import Booleans, Region


class Table:
    def explain(self, a: Region, b: Region) -> Verdict:
        if different_collisions_matrix([a, b])[0, 1]:
            return Verdict(True, 1, "They come from different experiments or energies.")
        if self.exclusive([a, b])[0, 1]:
            return Verdict(True, 3, "They are bins of one published likelihood.")
        return Verdict(False, 7, "Nothing known shows that they share no events.")

    def exclusive(self, regions: Sequence[Region]) -> Booleans:
        allowed = different_collisions_matrix(regions)
        groups: dict[tuple[str, str], list[int]] = {}
        for i, region in enumerate(regions):
            for name in region.likelihoods:
                groups.setdefault((region.analysis, name), []).append(i)
        for members in groups.values():
            allowed[np.ix_(members, members)] = True
        np.fill_diagonal(allowed, False)
        return allowed

    def provenance(self) -> Mapping[str, Any]:
        return {"source": "table", "version": "1.0", "sha256": shipped_digest()}

    def notes(self, regions: Sequence[Region]) -> tuple[str, ...]:
        return ()


def shipped_table(verdicts: PathLike | None = None) -> Overlaps:
    """The table that is installed with the package."""
    return Table()


def published_likelihoods(region: Region) -> tuple[str, ...]:
    """The names of the published likelihoods of its analysis that hold a region."""
    return region.likelihoods
