"""What a region requires: ranges of variables, and the objects that are counted."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

_NUMBER = r"(-?\d+(?:\.\d+)?)"
_NAME = r"([a-z]\w*)"
_BETWEEN = re.compile(rf"{_NUMBER} ?(<=?) ?{_NAME} ?(<=?) ?{_NUMBER}")
_COMPARISON = re.compile(rf"{_NAME} ?(<=?|>=?|=) ?{_NUMBER}")
_WORD = re.compile(rf"{_NAME} ?= ?(\w+)")
_ACCEPTANCE = re.compile(rf"(e|mu|photon) {_NUMBER} {_NUMBER}")

# Words are placed on a line, so that they compare like ranges: SF spans ee and mm.
_WORDS = {
    "flavour": {"ee": (1, 1), "mm": (2, 2), "SF": (1, 2), "DF": (3, 3)},
    "charge": {"OS": (1, 1), "SS": (2, 2)},
}


class Range(NamedTuple):
    """A closed interval, and the cut as it was written."""

    low: float
    high: float
    text: str

    def misses(self, other: "Range") -> bool:
        return self.high < other.low or other.high < self.low


#: The range of each variable that a region cuts on.
Cuts = Mapping[str, Range]


@dataclass(frozen=True)
class Objects:
    """A definition of leptons or photons: the least pT and the largest |η| of each species."""

    species: tuple[tuple[str, float, float], ...]

    def covers(self, other: "Objects") -> bool:
        """Whether all that `other` accepts lies within these thresholds."""
        return all(
            any(kind == name and least <= pt and eta <= most for kind, least, most in self.species)
            for name, pt, eta in other.species
        )

    def __str__(self) -> str:
        return "; ".join(f"{name} > {pt:g} GeV, |eta| < {eta:g}" for name, pt, eta in self.species)


def _clauses(text: object) -> list[str]:
    if not isinstance(text, str):
        raise ValueError(f"{text!r} must be a text in quotes")
    return [" ".join(clause.split()) for clause in text.split(",")]


def parse_objects(text: object) -> Objects:
    """Read a definition such as "e 10 2.47, mu 10 2.7"."""
    species = []
    for clause in _clauses(text):
        found = _ACCEPTANCE.fullmatch(clause)
        if not found or not 0 < float(found[3]) <= 5:
            raise ValueError(
                f"'{clause}' must be e, mu or photon, then the least pT in GeV and the largest "
                "|eta|, as in 'mu 10 2.7'"
            )
        species.append((found[1], float(found[2]), float(found[3])))
    return Objects(tuple(species))


def _bound(number: str, sign: str, inwards: float) -> float:
    return float(number) if "=" in sign else math.nextafter(float(number), inwards)


def _parse_cut(clause: str) -> tuple[str, Range]:
    if found := _BETWEEN.fullmatch(clause):
        low, high = _bound(found[1], found[2], math.inf), _bound(found[5], found[4], -math.inf)
        return found[3], Range(low, high, clause)
    if (found := _COMPARISON.fullmatch(clause)) and found[1] not in _WORDS:
        name, sign, number = found.groups()
        low = -math.inf if "<" in sign else _bound(number, sign, math.inf)
        high = math.inf if ">" in sign else _bound(number, sign, -math.inf)
        return name, Range(low, high, clause)
    if (found := _WORD.fullmatch(clause)) and found[2] in _WORDS.get(found[1], ()):
        return found[1], Range(*_WORDS[found[1]][found[2]], clause)
    raise ValueError(
        f"'{clause}' is not a cut: write 'jets >= 2', '100 < met < 200', "
        "'flavour = ee' (or mm, SF, DF) or 'charge = OS' (or SS)"
    )


def parse_cuts(text: object) -> list[tuple[str, Range]]:
    """Read cuts such as "leptons = 2, 100 < met < 200"."""
    return [_parse_cut(clause) for clause in _clauses(text)]


def tighten(cuts: dict[str, Range], more: Iterable[tuple[str, Range]]) -> None:
    """Add further cuts to those of a region."""
    for name, cut in more:
        if old := cuts.get(name):
            low, high = max(old.low, cut.low), min(old.high, cut.high)
            implied = (low, high) == (cut.low, cut.high)
            cut = cut if implied else Range(low, high, f"{old.text} and {cut.text}")
        if cut.low > cut.high:
            raise ValueError(f"no event can have {cut.text}")
        cuts[name] = cut


def hull(parts: list[Cuts]) -> Cuts:
    """Cuts that every event of a sum of regions passes."""
    cuts = {}
    for name in parts[0]:
        if all(name in part for part in parts):
            ranges = [part[name] for part in parts]
            text = " or ".join(dict.fromkeys(cut.text for cut in ranges))
            cuts[name] = Range(min(c.low for c in ranges), max(c.high for c in ranges), text)
    return cuts
