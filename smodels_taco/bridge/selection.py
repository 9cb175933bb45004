"""The [database] settings of a parameter file."""

from typing import Any

from smodels_taco.readers.parameters import Settings

_DATA_TYPES = (("efficiencyMap",), ("upperLimit",))


def arguments(settings: Settings) -> dict[str, Any]:
    """The selection as SModelS's `selectExpResults` takes it."""
    by_type = settings.dataselector in _DATA_TYPES
    return {
        "analysisIDs": list(settings.analyses),
        "txnames": list(settings.txnames),
        "dataTypes" if by_type else "datasetIDs": list(settings.dataselector),
        "useNonValidated": settings.use_non_validated,
    }
