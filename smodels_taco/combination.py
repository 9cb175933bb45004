"""From the yields of a point to its result: where units, overlaps and statistics meet."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib import metadata
from typing import Any, TypeVar

import numpy as np

from smodels_taco.errors import InputError
from smodels_taco.overlaps.table import published_likelihoods, shipped_table
from smodels_taco.overlaps.verdict import Overlaps
from smodels_taco.readers.parameters import METHODS, Settings
from smodels_taco.regions import Catalogue, Floats, Yields
from smodels_taco.result import (
    LeftOut,
    Limit,
    RegionResult,
    Result,
    Status,
    UnitResult,
)
from smodels_taco.selection import Candidates, Choice, UnitFitError
from smodels_taco.statistics.limits import ALPHA, Inference
from smodels_taco.units import Unit, Units
from smodels_taco.version import __version__

_T = TypeVar("_T")


@dataclass(frozen=True)
class Options:
    """How to combine, with the overlaps already read."""

    method: str
    overlaps: Overlaps

    @classmethod
    def from_settings(cls, settings: Settings) -> "Options":
        if settings.method not in METHODS:
            raise InputError(f"unknown method {settings.method!r}: choose {' or '.join(METHODS)}")
        if not 0 <= settings.threshold <= 1:
            raise InputError(f"the threshold must be between 0 and 1, not {settings.threshold}")
        if settings.overlaps is None:
            return cls(settings.method, shipped_table(settings.verdicts))
        if settings.verdicts is not None:
            raise InputError(
                f"{settings.verdicts}: verdicts extend the shipped table, which the matrix "
                f"{settings.overlaps} replaces: give one of the two"
            )
        from smodels_taco.overlaps.matrix import load_matrix

        return cls(settings.method, load_matrix(settings.overlaps, settings.threshold))


@cache
def _smodels_version() -> str:
    return metadata.version("smodels")


class Calculator:
    """Combines any number of points on one catalogue."""

    def __init__(self, catalogue: Catalogue, options: Options) -> None:
        self._catalogue = catalogue
        self._options = options
        self._units = Units(catalogue, options.overlaps)

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """The fields of a result that are the same for all points."""
        overlaps = dict(self._options.overlaps.provenance())
        versions = {
            "smodels_taco": __version__,
            "smodels": _smodels_version(),
            "database": self._catalogue.version,
            "overlaps": overlaps.get("version"),
        }
        return {"method": self._options.method, "overlaps": overlaps, "versions": versions}

    def failure(self, name: str | None, status: Status, message: str) -> Result:
        return Result(input=name, status=status, message=message, **self.provenance)

    def result(self, yields: Yields, name: str | None = None) -> Result:
        found, notes = self._with_fallback(yields.signals, lambda c: self._combined(c, yields))
        if found is None:
            found = self.failure(name, "no_results", "no efficiency-map region sees this point")
        # Only upper limits that the experiment expected to be stronger: never the luckiest one.
        rivals = [u for u in yields.upper_limits if (u.r_expected or 0) > (found.r_expected or 0)]
        rival = max(rivals, key=lambda u: (u.r_expected, u.analysis, u.topology), default=None)
        return replace(
            found,
            input=name,
            upper_limit=rival,
            notes=(*self._catalogue.notes, *notes, *found.notes),
        )

    def cls_curve(self, yields: Yields, strengths: Sequence[float]) -> tuple[Floats, Floats] | None:
        """The observed and expected CLs of the chosen set at each μ."""

        def curves(candidates: Candidates) -> tuple[Floats, Floats]:
            observed, expected = (
                np.exp([inference.log_cls(float(mu)) for mu in strengths])
                for inference in _inferences(candidates, self._choose(candidates))
            )
            return observed, expected

        return self._with_fallback(yields.signals, curves)[0]

    def _with_fallback(
        self, signals: Floats, compute: Callable[[Candidates], _T]
    ) -> tuple[_T | None, list[str]]:
        """Compute without each published likelihood that fails; None if there is no signal."""
        if not (np.isfinite(signals).all() and (signals >= 0).all()):
            raise InputError("a predicted signal is negative or not finite")
        barred: list[int] = []
        notes: list[str] = []
        while True:
            try:
                candidates = Candidates(self._units, signals, barred)
                return compute(candidates) if candidates.singles.size else None, notes
            except UnitFitError as error:
                unit = self._units.all[error.unit]
                barred.append(error.unit)
                notes.append(
                    f"The likelihood '{unit.likelihood_name}' of {unit.analysis} was not used, as "
                    f"{error}. Its single regions were candidates instead."
                )

    def _choose(self, candidates: Candidates) -> Choice:
        return candidates.paper() if self._options.method == "paper" else candidates.optimal()

    def _combined(self, candidates: Candidates, yields: Yields) -> Result:
        choice = self._choose(candidates)
        numbers = cache(lambda members, mu: _numbers(candidates, Choice(members, mu)))
        combined = numbers(choice.members, choice.expected_limit)

        def alone(single: Choice) -> Limit:
            unit = self._units.all[single.members[0]]
            values = numbers(single.members, single.expected_limit)
            kept = {key: value for key, value in values.items() if not key.startswith("log")}
            return Limit(unit.analysis, unit.name, unit.likelihood_name, **kept)

        total = sum(choice.weights)
        ranked = sorted(zip(choice.members, choice.weights, strict=True), key=lambda p: -p[1])
        chosen = [self._units.all[i] for i, _ in ranked]
        excluded = combined["cls"] < ALPHA
        return Result(
            status="ok",
            message=("excluded" if excluded else "not excluded") + " at 95 % confidence",
            excluded=excluded,
            **combined,
            units=tuple(_summary(self._units.all[i], yields, w / total) for i, w in ranked),
            regions=self._regions(chosen, candidates, yields),
            best_single=alone(candidates.best_single),
            best_unit=alone(candidates.best_unit),
            left_out=self._left_out([i for i, _ in ranked], candidates),
            proven=choice.proven,
            notes=self._notes(chosen, choice),
            **self.provenance,
        )

    def _regions(
        self, chosen: list[Unit], candidates: Candidates, yields: Yields
    ) -> tuple[RegionResult, ...]:
        rows = self._units.first_row[candidates.singles].tolist()
        ranks = {row: rank for rank, row in enumerate(rows)}
        return tuple(
            RegionResult(
                region.analysis,
                region.name,
                float(yields.signals[row]),
                float(region.observed),
                float(region.background),
                float(region.uncertainty),
                ranks.get(row),
            )
            for unit in chosen
            for row, region in zip(unit.rows, unit.regions, strict=True)
        )

    def _left_out(self, members: list[int], candidates: Candidates) -> LeftOut | None:
        units, regions = self._units, self._catalogue.regions
        allowed = units.exclusive if self._options.method == "paper" else units.independent
        used = {row for i in members for row in units.all[i].rows}
        for single, limit in zip(candidates.singles, candidates.limits, strict=True):
            row = units.first_row[single]
            rival = next((units.all[i] for i in members if not allowed[single, i]), None)
            if row in used or rival is None:
                continue
            region = regions[row]
            clashes = [regions[r] for r in rival.rows if not units.regions_exclusive[row, r]]
            verdicts = ((other, self._options.overlaps.explain(region, other)) for other in clashes)
            other, evidence = next(
                ((other, verdict.evidence) for other, verdict in verdicts if not verdict.exclusive),
                ((clashes or rival.regions)[0], "Their backgrounds come from one published fit."),
            )
            return LeftOut(region.analysis, region.name, 1 / float(limit), other.label, evidence)
        return None

    def _notes(self, chosen: list[Unit], choice: Choice) -> tuple[str, ...]:
        notes = list(self._options.overlaps.notes([r for unit in chosen for r in unit.regions]))
        singles = [unit.regions[0] for unit in chosen if unit.likelihood is None]
        shared = Counter(
            (region.analysis, name)
            for region in singles
            for name in region.likelihoods or published_likelihoods(region)
        )
        notes += [
            f"Several regions of {analysis} enter as independent, although they belong to one "
            "published likelihood: the correlations of their backgrounds are ignored."
            for analysis in sorted({analysis for (analysis, _), n in shared.items() if n > 1})
        ]
        analyses = {unit.analysis for unit in chosen}
        notes += [
            f"The likelihood '{unit.likelihood_name}' of {unit.analysis} holds regions that "
            "share events, so it is not used as a whole."
            for unit in self._units.unsound
            if unit.analysis in analyses
        ]
        if not choice.proven:
            notes.append("The search reached its budget: the set is valid, but not proven best.")
        return tuple(notes)


def _inferences(candidates: Candidates, choice: Choice) -> tuple[Inference, Inference]:
    model, scale = candidates.model(choice.members), choice.expected_limit
    return Inference(model.observed, scale), Inference(model.expected, scale)


def _numbers(candidates: Candidates, choice: Choice) -> dict[str, Any]:
    observed, expected = _inferences(candidates, choice)
    log_cls, log_cls_expected = observed.log_cls(1.0), expected.log_cls(1.0)
    return {
        "r": 1 / observed.limit(),
        "r_expected": 1 / choice.expected_limit,
        "cls": math.exp(log_cls),
        "cls_expected": math.exp(log_cls_expected),
        "log10_cls": log_cls / math.log(10),
        "log10_cls_expected": log_cls_expected / math.log(10),
    }


def _summary(unit: Unit, yields: Yields, share: float) -> UnitResult:
    return UnitResult(
        unit.analysis,
        unit.name,
        unit.likelihood_name,
        len(unit.regions),
        float(yields.signals[unit.rows].sum()),
        math.fsum(region.observed for region in unit.regions),
        math.fsum(region.background for region in unit.regions),
        share,
    )
