"""Put a parameter file and explicit arguments together."""

from dataclasses import replace
from pathlib import Path

from smodels_taco.files import PathLike
from smodels_taco.readers.parameters import Settings, read_parameters


def resolve(
    parameters: PathLike | Settings | None = None,
    method: str | None = None,
    overlaps: PathLike | None = None,
    threshold: float | None = None,
    verdicts: PathLike | None = None,
    toys: int | None = None,
) -> Settings:
    """An argument overrides the parameter file, which overrides the defaults."""
    if not isinstance(parameters, Settings):
        parameters = Settings() if parameters is None else read_parameters(parameters)
    return replace(
        parameters,
        method=parameters.method if method is None else method,
        overlaps=parameters.overlaps if overlaps is None else Path(overlaps),
        threshold=parameters.threshold if threshold is None else threshold,
        verdicts=parameters.verdicts if verdicts is None else Path(verdicts),
        toys=parameters.toys if toys is None else toys,
    )
