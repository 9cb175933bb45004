"""From the sections of an SLHA file to a spectrum that SModelS can be trusted with.

What would make a limit wrong is an error. What only loses signal, or may be meant, is a note.
"""

import graphlib
import math
from collections.abc import Iterable

from smodels_taco.errors import InputError
from smodels_taco.readers import slha
from smodels_taco.readers.cut_off import SUM_TOLERANCE, check_ending
from smodels_taco.readers.slha import STANDARD_MODEL, Decay, LineError, Section, Spectrum

# Generators print about eight digits, so smaller negative ratios are rounding.
_ROUNDING = 1e-6
# A width below SModelS's stableWidth is zero whatever its sign.
_STABLE_WIDTH = 1e-25
# Channels that are rarer than this are not worth a message.
_RARE = 1e-3
_PROTONS = (2212, 2212)
# The sign of these masses keeps their mixing matrices real.
_INOS = frozenset([1000022, 1000023, 1000025, 1000035, 1000045, 1000024, 1000037])
_ADD_CROSS_SECTIONS = (
    "has no XSECTION block for proton collisions, and SModelS needs the cross-sections. "
    "For the MSSM, add them with: smodelsTools.py xseccomputer -s 8 13 -e 10000 -p -8 -f FILE. "
    "For another model, write them from micrOMEGAs or MadGraph"
)


def _listed(items: Iterable[object]) -> str:
    names = list(dict.fromkeys(map(str, items)))
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _is_known_to_smodels(pdg: int) -> bool:
    """Standard Model particles and light hadrons need no entry in the file."""
    return abs(pdg) in STANDARD_MODEL or 100 < abs(pdg) < 10000


def _check_generator(sections: list[Section], notes: list[str]) -> None:
    for section in sections:
        if section.kind not in ("BLOCK SPINFO", "BLOCK DCINFO"):
            continue
        block = section.kind.split()[1]
        for row in section.rows:
            message = (" ".join(row.words[1:]) or row.comment.strip())[:200]
            if row.words[0] == "4":
                cause = f"its generator flagged this point as invalid ({block} 4): {message}"
                raise LineError(row.number, cause)
            if row.words[0] == "3" and message:
                notes.append(f"The generator warns ({block} 3): {message}")


def _add_masses(spectrum: Spectrum, section: Section) -> None:
    for line, pdg, mass in slha.parse_masses(section):
        earlier = spectrum.masses.get(pdg, mass)
        if earlier != mass and pdg not in STANDARD_MODEL:
            cause = f"a second mass for {pdg}, {mass:g} after {earlier:g}; a file holds one point"
            raise LineError(line, cause)
        spectrum.masses[pdg] = mass


def _checked_decay(pdg: int, section: Section) -> Decay:
    decay = slha.parse_decay(section)
    if decay.width < -_STABLE_WIDTH:
        raise LineError(decay.line, f"the width of {pdg} is negative ({decay.width:g} GeV)")
    for row, (ratio, _) in zip(section.rows, decay.channels, strict=True):
        if ratio < -_ROUNDING:
            raise LineError(row.number, f"a branching ratio of {pdg} is negative ({ratio:g})")
    if (total := sum(channel.ratio for channel in decay.channels)) > 1 + SUM_TOLERANCE:
        raise LineError(decay.line, f"the branching ratios of {pdg} sum to {total:.4g}, past 1")
    channels = tuple(c if c.ratio > 0 else c._replace(ratio=0.0) for c in decay.channels)
    return Decay(decay.line, abs(decay.width), channels)


def _add_decay(spectrum: Spectrum, section: Section, notes: list[str]) -> None:
    pdg = slha.decaying_particle(section)
    try:
        decay = _checked_decay(pdg, section)
    except LineError as error:
        if abs(pdg) not in STANDARD_MODEL:
            raise
        notes.append(f"SModelS does not use the decays of {pdg}, but see {error}.")
        return
    if abs(pdg) in STANDARD_MODEL:
        return
    earlier = spectrum.decays.get(pdg, decay)
    if (earlier.width, earlier.channels) != (decay.width, decay.channels):
        notes.append(
            f"{pdg} has different DECAY tables in lines {earlier.line} and {decay.line}. "
            "As in SModelS, the later one is used."
        )
    spectrum.decays[pdg] = decay


def _check_signs(spectrum: Spectrum, notes: list[str]) -> None:
    for pdg, mass in spectrum.masses.items():
        if mass >= 0:
            continue
        declared = spectrum.qnumbers.get(pdg)
        if declared.entries.get(2, 0) % 2 if declared else abs(pdg) in slha.BOSONS:
            raise InputError(f"the mass of {pdg} is negative ({mass:g} GeV), and it is a boson")
        if pdg not in _INOS and pdg not in STANDARD_MODEL:
            notes.append(f"The negative mass of {pdg} is taken as a fermion's sign convention.")


def _select_cross_sections(spectrum: Spectrum, notes: list[str]) -> None:
    entries = [entry for entry in spectrum.cross_sections if entry.beams == _PROTONS]
    if not entries:
        raise InputError(_ADD_CROSS_SECTIONS)
    if len(entries) < len(spectrum.cross_sections):
        notes.append("Cross-sections for beams other than two protons are left out.")
    for entry in entries:
        if entry.picobarn < 0 or entry.picobarn == math.inf:
            raise LineError(
                entry.line, f"the cross-section is negative or infinite ({entry.picobarn:g})"
            )
        if entry.sqrts < 500:
            cause = f"the XSECTION above is for √s = {entry.sqrts:g} GeV; write 13000 for 13 TeV"
            raise LineError(entry.line, cause)
        for pdg in entry.produced:
            if not (pdg in spectrum.masses or -pdg in spectrum.masses or _is_known_to_smodels(pdg)):
                raise LineError(entry.line, f"{pdg} is produced, but BLOCK MASS lacks it")
    # SModelS's own tools write NaN for a process that their tables do not reach.
    spectrum.cross_sections = [entry for entry in entries if not math.isnan(entry.picobarn)]
    if not spectrum.cross_sections:
        raise LineError(entries[0].line, "the cross-section is NaN, and the file has no other")
    if lines := [entry.line for entry in entries if math.isnan(entry.picobarn)]:
        notes.append(f"A cross-section that is NaN is left out (line {_listed(lines)}).")


def _note_repeats(spectrum: Spectrum, notes: list[str]) -> None:
    values: dict[tuple, float] = {}
    lines = []
    for line, sqrts, _, produced, qcd, ew, picobarn in spectrum.cross_sections:
        first = values.setdefault((sqrts, qcd, ew, *sorted(produced)), picobarn)
        if not math.isclose(first, picobarn, rel_tol=0.01):
            lines.append(line)
    if lines:
        notes.append(
            "A process has several cross-sections at one energy and order "
            f"(line {_listed(lines)}). As in SModelS, the largest is used."
        )


def _cascades(spectrum: Spectrum) -> dict[int, set[int]]:
    """The new particles that the collisions lead to, each with its new daughters."""
    graph: dict[int, set[int]] = {}
    pending = {abs(pdg) for entry in spectrum.cross_sections for pdg in entry.produced}
    while pending:
        pdg = pending.pop()
        if pdg in graph or (_is_known_to_smodels(pdg) and pdg not in spectrum.decays):
            continue
        decay = spectrum.decays.get(pdg) or spectrum.decays.get(-pdg)
        channels = decay.channels if decay and decay.width >= _STABLE_WIDTH else ()
        graph[pdg] = {abs(d) for ratio, ids in channels if ratio > _RARE for d in ids}
        pending |= graph[pdg]
    return {pdg: daughters & graph.keys() for pdg, daughters in sorted(graph.items())}


def _check_cascades(spectrum: Spectrum, notes: list[str]) -> None:
    graph = _cascades(spectrum)
    masses = {abs(pdg): abs(mass) for pdg, mass in spectrum.masses.items()}
    decays = {abs(pdg): decay for pdg, decay in spectrum.decays.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        chain = " → ".join(map(str, reversed(error.args[1])))
        raise InputError(f"its decays run in a circle: {chain}") from None
    if massless := [pdg for pdg in graph if pdg not in masses]:
        notes.append(f"BLOCK MASS lacks {_listed(massless)}, so decays to it are left out.")
    reached = [pdg for pdg in graph if pdg in masses]
    # Generators write no table for the lightest of the new particles.
    lightest = min((m for pdg, m in masses.items() if pdg in graph or pdg > 10**6), default=0)
    if stable := [pdg for pdg in reached if pdg not in decays and masses[pdg] > lightest]:
        if not decays:
            raise InputError("has no DECAY tables; compute them, as with SUSY-HIT or SPheno")
        notes.append(f"There is no DECAY table for {_listed(stable)}: SModelS takes it as stable.")
    for pdg in reached:
        if pdg not in decays or decays[pdg].width < _STABLE_WIDTH:
            continue
        if heavier := [d for d in graph[pdg] if masses.get(d, 0) > masses[pdg]]:
            raise LineError(decays[pdg].line, f"{pdg} decays to {min(heavier)}, which is heavier")
        total = sum(channel.ratio for channel in decays[pdg].channels)
        if not decays[pdg].channels:
            notes.append(f"{pdg} has a width but no decay channel: SModelS takes it as stable.")
        elif total < 1 - SUM_TOLERANCE:
            notes.append(f"The branching ratios of {pdg} sum to only {total:.3g}.")


def _collect(sections: list[Section], notes: list[str]) -> Spectrum:
    spectrum = Spectrum()
    for section in sections:
        if section.kind == "XSECTION":
            spectrum.cross_sections += slha.parse_cross_sections(section)
        elif section.kind == "DECAY":
            _add_decay(spectrum, section, notes)
        elif section.kind == "BLOCK MASS":
            _add_masses(spectrum, section)
        elif section.kind == "BLOCK QNUMBERS":
            spectrum.qnumbers.setdefault(*slha.parse_qnumbers(section))
        elif section.rows and slha.is_unknown(section):
            notes.append(
                f"Line {section.header.number} starts with {section.header.words[0][:30]!r}, "
                "which is not SLHA. It is left out, with the rows below it."
            )
    return spectrum


def read_spectrum(text: str) -> tuple[Spectrum, tuple[str, ...]]:
    """The spectrum in the text of an SLHA file, and what its reader should be told."""
    sections = slha.split_sections(text)
    if all(map(slha.is_unknown, sections)):
        raise InputError("is neither an SLHA nor an LHE file: it has no BLOCK and no <event>")
    notes: list[str] = []
    _check_generator(sections, notes)
    check_ending(text, sections)
    spectrum = _collect(sections, notes)
    if not spectrum.masses:
        raise InputError("has no BLOCK MASS; is it a generator's input, and not its output?")
    _check_signs(spectrum, notes)
    _select_cross_sections(spectrum, notes)
    _note_repeats(spectrum, notes)
    _check_cascades(spectrum, notes)
    return spectrum, tuple(dict.fromkeys(notes))
