"""The [database] settings of a parameter file, applied as SModelS's `selectExpResults` does."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from smodels_taco.errors import InputError
from smodels_taco.readers.parameters import Settings

_ALL = ("all",)


@dataclass(frozen=True)
class Selection:
    """By default, everything."""

    analyses: tuple[str, ...] = _ALL
    txnames: tuple[str, ...] = _ALL
    data_types: tuple[str, ...] = _ALL
    dataset_ids: tuple[str, ...] = _ALL
    non_validated: bool = True

    @classmethod
    def of(cls, settings: Settings) -> "Selection":
        chosen = tuple(settings.dataselector)
        by_type = chosen in (("efficiencyMap",), ("upperLimit",))
        types, ids = (chosen, _ALL) if by_type else (_ALL, chosen)
        analyses, txnames = tuple(settings.analyses), tuple(settings.txnames)
        return cls(analyses, txnames, types, ids, settings.use_non_validated)

    def arguments(self) -> dict[str, Any]:
        """For `selectExpResults`."""
        return {
            "analysisIDs": list(self.analyses),
            "txnames": list(self.txnames),
            "dataTypes": list(self.data_types),
            "datasetIDs": list(self.dataset_ids),
            "useNonValidated": self.non_validated,
        }

    def datasets(self, result: Mapping[str, Any]) -> dict[int, int]:
        """The selected data sets of a compiled result, each with its place among them."""
        named = self.analyses == _ALL or any(_names(each, result) for each in self.analyses)
        if not named or not _matches(result["type"], self.data_types):
            return {}
        found = [i for i, name in enumerate(result["datasets"]) if _matches(name, self.dataset_ids)]
        return {i: place for place, i in enumerate(found)}

    def has_map(self, block: Mapping[str, Any]) -> bool:
        validated = block["validated"] or self.non_validated
        return validated and _matches(block["topology"], self.txnames)


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    return patterns == _ALL or any(fnmatchcase(name, pattern) for pattern in patterns)


def _names(pattern: str, result: Mapping[str, Any]) -> bool:
    name, _, energy = pattern.partition(":")
    try:
        sqrts = float(energy.removesuffix("TeV").rstrip(" *")) if energy else result["sqrts"]
    except ValueError:
        raise InputError(
            f"analyses = {pattern}: write an energy after the colon, as in CMS*:13*TeV"
        ) from None
    return bool(fnmatchcase(result["id"], name) and sqrts == result["sqrts"])
