"""Verdicts that are stated and not derived: a user's own, and those of rungs 5 and 6."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from smodels_taco.errors import InputError
from smodels_taco.files import PathLike, read_text
from smodels_taco.overlaps.entries import Entry, check_keys, parse_entries, typed
from smodels_taco.overlaps.facts import Facts
from smodels_taco.overlaps.names import canonical
from smodels_taco.overlaps.patterns import expand, matches
from smodels_taco.overlaps.shipped import digest, parse_toml, shipped_file
from smodels_taco.overlaps.steps import Step, no_pairs
from smodels_taco.regions import Booleans

_MAX_MEGABYTES = 4


@dataclass(frozen=True)
class Pattern:
    """`ANALYSIS:REGION`, or `ANALYSIS` for all its regions."""

    text: str
    analysis: str
    region: str

    def fits(self, facts: Facts) -> bool:
        return matches(self.analysis, canonical(facts.analysis)) and (
            matches(self.region, facts.name) or matches(self.region, facts.region.name)
        )


def _fitting(
    patterns: Sequence[Pattern], facts: Sequence[Facts], rows: Mapping[str, list[int]]
) -> list[int]:
    """The positions of the regions that fit a pattern. `rows` has those of each analysis."""
    found = []
    for analysis, positions in rows.items():
        near = [pattern for pattern in patterns if matches(pattern.analysis, analysis)]
        if any(pattern.region == "*" for pattern in near):
            found += positions
        elif near:
            names = {pattern.region for pattern in near}
            wild = [pattern for pattern in near if "*" in pattern.region]
            found += [
                i
                for i in positions
                if names & {facts[i].name, facts[i].region.name}
                or any(pattern.fits(facts[i]) for pattern in wild)
            ]
    return found


@dataclass(frozen=True)
class Statement:
    """One verdict on each pair of a region from `a` and a region from `b`."""

    a: tuple[Pattern, ...]
    b: tuple[Pattern, ...]
    exclusive: bool
    reason: str


@dataclass(frozen=True)
class Statements:
    """The verdicts from one source."""

    kind: str
    rung: int | None
    source: str
    items: tuple[Statement, ...]

    def _found(self, items: Sequence[Statement], facts: Sequence[Facts]) -> Booleans:
        rows = defaultdict(list)
        for i, f in enumerate(facts):
            # A shipped verdict was judged for the regions that the table lists, and no later one.
            if f.listed or self.rung is None:
                rows[canonical(f.analysis)].append(i)
        found = no_pairs(len(facts))
        for item in items:
            found[np.ix_(_fitting(item.a, facts, rows), _fitting(item.b, facts, rows))] = True
        return found | found.T

    def step(self, exclusive: bool) -> Step:
        """The step for the pairs that it calls exclusive, or overlapping."""
        items = [item for item in self.items if item.exclusive == exclusive]

        def why(a: Facts, b: Facts) -> str:
            reason = next(item.reason for item in items if self._found([item], [a, b])[0, 1])
            return f"{reason.rstrip('. ')} (source: {self.source})."

        return Step(self.kind, self.rung, exclusive, lambda facts: self._found(items, facts), why)


def _patterns(words: str | list[str]) -> tuple[Pattern, ...]:
    patterns = []
    for text in expand(words):
        analysis, _, region = text.partition(":")
        patterns.append(Pattern(text, canonical(analysis), region.strip() or "*"))
    if not patterns:
        raise ValueError("'a' and 'b' must each name a region or an analysis")
    return tuple(patterns)


def _statement(table: Any) -> Statement:
    check_keys(table, ("a", "b", "exclusive", "reason"), ())
    reason = " ".join(typed(table, "reason", str, "").split())
    if not reason:
        raise ValueError("'reason' must say how you know")
    exclusive = typed(table, "exclusive", bool, False)
    return Statement(_patterns(table["a"]), _patterns(table["b"]), exclusive, reason)


def _statements(tables: Sequence[Any], origin: str) -> tuple[Statement, ...]:
    items = []
    for number, table in enumerate(tables, start=1):
        try:
            items.append(_statement(table))
        except ValueError as error:
            raise InputError(f"{origin}: [[verdicts]] number {number}: {error}") from error
    return tuple(items)


@cache
def shipped_statements(name: str) -> Statements:
    """The verdicts in one file of the package."""
    content = shipped_file(name)
    items = _statements(content["verdicts"], f"database_overlaps/{name}")
    return Statements(content["kind"], content["rung"], content["source"], items)


@dataclass(frozen=True, eq=False)
class Additions:
    """A user's file of verdicts and entries."""

    path: str
    sha256: str
    statements: Statements
    entries: Mapping[str, Entry]


def read_additions(path: PathLike) -> Additions:
    """Read the file that `--verdicts` names."""
    text, origin = read_text(path, _MAX_MEGABYTES), str(path)
    content = parse_toml(text, origin)
    try:
        check_keys(content, (), ("verdicts", "analyses"))
        if isinstance(content.get("verdicts"), dict):
            raise ValueError("start each verdict with [[verdicts]], in double brackets")
        verdicts, tables = (
            typed(content, "verdicts", list, []),
            typed(content, "analyses", dict, {}),
        )
        if not verdicts and not tables:
            raise ValueError("holds no [[verdicts]] and no [analyses.ID]")
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from error
    source = f"the user's verdicts in {origin}"
    statements = Statements("user", None, source, _statements(verdicts, origin))
    return Additions(origin, digest(text), statements, parse_entries(tables, origin))
