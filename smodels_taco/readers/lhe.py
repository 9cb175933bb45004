"""Les Houches event files, reduced to what SModelS reads: the beams, the processes, the decays."""

import re
import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from smodels_taco.errors import InputError
from smodels_taco.readers import slha
from smodels_taco.readers.slha import STANDARD_MODEL, LineError, finite, integers

_TAG = re.compile(r"<(/?)(init|event|LesHouchesEvents)(?:\s[^<>]*)?>", re.IGNORECASE)
_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Events:
    text: str
    masses: dict[int, float]
    notes: tuple[str, ...]


def is_lhe(text: str) -> bool:
    return bool(re.search(r"^\s{0,40}<(LesHouchesEvents|init|event)[\s>]", text, re.I | re.M))


def _elements(text: str) -> Iterator[tuple[str, int, _Rows]]:
    """The name, the first line and the leading rows of numbers of each <init> and <event>."""
    line, position, opened, closed = 1, 0, None, False
    for tag in _TAG.finditer(text):
        name, body = tag[2].lower(), text[position : tag.start()]
        if opened and (name != opened or not tag[1]):
            raise LineError(line, f"this <{opened}> is never closed")
        if opened:
            # Generators put their own tags, such as <rwgt>, below the numbers.
            numbers = re.sub(r"<(\w+)[^<>]*?(/>|>.*?</\1>)", _blank, body, flags=re.DOTALL)
            words = (row.partition("#")[0].split() for row in numbers.split("\n"))
            yield name, line, [(n, row) for n, row in enumerate(words, line) if row]
        opened = name if not tag[1] and name != "leshouchesevents" else None
        closed = bool(tag[1]) and name == "leshouchesevents"
        line += text.count("\n", position, tag.end())
        position = tag.end()
    if not closed:
        raise LineError(
            line, "the file seems to be cut off: it does not end in </LesHouchesEvents>"
        )


def _blank(match: re.Match[str]) -> str:
    return "\n" * match[0].count("\n")


def _init(line: int, rows: _Rows) -> list[str]:
    if len(rows) < 2 or len(rows[0][1]) < 4:
        raise LineError(line, "<init> needs a row for the beams and one for each process")
    number, words = rows[0]
    if integers(words[:2], number, "the beams") != (2212, 2212):
        raise LineError(number, f"the beams are {words[0]} and {words[1]}, not two protons (2212)")
    energies = [finite(word, number, "a beam energy") for word in words[2:4]]
    picobarns = [finite(words[0], number, "a cross-section") for number, words in rows[1:]]
    if min(energies) <= 0 or sum(picobarns) <= 0:
        raise LineError(line, "<init> needs positive beam energies and a positive cross-section")
    return [
        "<init>",
        f" 2212 2212 {energies[0]!r} {energies[1]!r}",
        *(f" {pb!r}" for pb in picobarns),
        "</init>",
    ]


def _event(line: int, rows: _Rows) -> tuple[float, list[tuple[tuple[int, ...], float]]]:
    """The weight, and for each particle its id, status and mothers, and its mass."""
    if not rows or len(rows[0][1]) < 3:
        raise LineError(line, "this <event> has no first row")
    number, words = rows[0]
    (count,) = integers(words[:1], number, "the number of particles")
    weight = finite(words[2], number, "the event's weight")
    if len(rows) != count + 1 or any(len(words) < 11 for _, words in rows[1:]):
        raise LineError(number, f"this event should have {count} rows of 13 numbers")
    particles = []
    for number, words in rows[1:]:
        ids = integers(words[:4], number, "a particle's id, status and mothers")
        mass = finite(words[10], number, f"the mass of {ids[0]}")
        if mass < 0 and abs(ids[0]) in slha.BOSONS:
            raise LineError(number, f"the mass of {ids[0]} is negative, and it is a boson")
        particles.append((ids, mass))
    return weight, particles


def _model(text: str) -> list[str]:
    """The QNUMBERS of the banner, which are all that SModelS takes from it."""
    card = re.search(r"<slha\b[^>]*>(.*?)</slha>", text, re.DOTALL | re.IGNORECASE)
    if not card:
        return []
    sections = slha.split_sections("\n" * text.count("\n", 0, card.start(1)) + card[1])
    qnumbers = dict(slha.parse_qnumbers(s) for s in sections if s.kind == "BLOCK QNUMBERS")
    return ["<slha>", *slha.qnumbers_text(qnumbers), "</slha>"] if qnumbers else []


def read_events(text: str) -> Events:
    """Check the text of an LHE file, and strip it of what SModelS cannot read."""
    init: list[str] = []
    lines: list[str] = []
    weights, masses = [], defaultdict(list)
    for name, line, rows in _elements(re.sub(r"(?s)<!--.*?(-->|\Z)", _blank, text)):
        if name == "init":
            if init:
                raise LineError(line, "a second <init>; merge the samples with their generator")
            init = _init(line, rows)
            continue
        weight, particles = _event(line, rows)
        weights.append(weight)
        lines += ["<event>", f" {len(particles)}"]
        lines += [f" {' '.join(map(str, ids))} 0 0 0 0 0 0 {mass!r}" for ids, mass in particles]
        lines.append("</event>")
        for (pdg, *_), mass in particles:
            if abs(pdg) not in STANDARD_MODEL:
                masses[abs(pdg)].append(abs(mass))
    if not init or not weights:
        raise InputError("is an LHE file without " + ("events" if init else "an <init> block"))
    if not masses:
        raise InputError("its events hold only Standard Model particles")
    notes = ["As in SModelS, every decay in an LHE file is taken as prompt."]
    if max(weights) - min(weights) > 0.01 * abs(max(weights)):
        notes.append("The events have different weights, but SModelS counts each of them once.")
    parts = [
        '<LesHouchesEvents version="1.0">',
        *_model(text),
        *init,
        *lines,
        "</LesHouchesEvents>\n",
    ]
    means = {pdg: statistics.fmean(values) for pdg, values in masses.items()}
    return Events("\n".join(parts), means, tuple(notes))
