"""A user's SLHA file, checked and rewritten so that Pythia reads it as SModelS would."""

import logging
from collections.abc import Iterator, Sequence

from smodels_taco.errors import InputError
from smodels_taco.files import PathLike, read_text
from smodels_taco.readers import slha
from smodels_taco.readers.cut_off import check_ending
from smodels_taco.readers.point import MAX_SLHA_MEGABYTES
from smodels_taco.readers.slha import Section, Spectrum
from smodels_taco.readers.spectrum import read_spectrum
from smodels_taco.simulation.processes import COLOURED

logger = logging.getLogger(__name__)

_SPARTICLES = (
    *COLOURED,
    *(1000000 + code for code in (*range(11, 17), 22, 23, 24, 25, 35, 37)),
    *(2000000 + code for code in (11, 13, 15)),
)
_DECOUPLED = 1e5
# In GeV: a decay length of 1 cm, and SModelS's width of a stable particle.
_PROMPT_WIDTH, _STABLE_WIDTH = 2e-14, 1e-25


def read_for_pythia(path: PathLike) -> str:
    """The text for Pythia. Unlike SModelS, it needs the mixing matrices and no cross-sections."""
    text = read_text(path, MAX_SLHA_MEGABYTES)
    try:
        sections = slha.split_sections(text)
        spectrum = _masses_and_decays(sections)
        check_ending(text, sections)
        if any(section.kind == "XSECTION" for section in sections):
            read_spectrum(text)
        blocks = list(_other_blocks(sections))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for pdg, decay in spectrum.decays.items():
        if _STABLE_WIDTH < decay.width < _PROMPT_WIDTH:
            logger.warning("%s: %d is long-lived, and is simulated as if it were not", path, pdg)
    # Pythia would give a sparticle that the file lacks a default mass of some hundred GeV.
    spectrum.masses = dict.fromkeys(sorted(_SPARTICLES), _DECOUPLED) | spectrum.masses
    if not any(section.kind == "BLOCK MODSEL" for section in sections):
        blocks += ["BLOCK MODSEL", " 1 0"]
    return "\n".join([*blocks, slha.to_text(spectrum)])


def _masses_and_decays(sections: Sequence[Section]) -> Spectrum:
    spectrum = Spectrum()
    for section in sections:
        if section.kind == "BLOCK MASS":
            spectrum.masses |= {pdg: mass for _, pdg, mass in slha.parse_masses(section)}
        elif section.kind == "DECAY":
            pdg = slha.decaying_particle(section)
            if abs(pdg) not in slha.STANDARD_MODEL:
                spectrum.decays[pdg] = slha.parse_decay(section)
        elif section.kind == "BLOCK QNUMBERS":
            raise InputError("defines new particles (QNUMBERS), and only the MSSM can be simulated")
    if not spectrum.masses.keys() & set(_SPARTICLES):
        raise InputError("is not an SLHA file with the masses of sparticles in a BLOCK MASS")
    return spectrum


def _other_blocks(sections: Sequence[Section]) -> Iterator[str]:
    for section in sections:
        if section.kind.startswith("BLOCK ") and section.kind != "BLOCK MASS":
            yield " ".join(section.header.words)
            for row in section.rows:
                yield " " + " ".join(_plain(word, row.number) for word in row.words)


def _plain(word: str, line: int) -> str:
    """C++ stops reading a Fortran number such as 1.5D-01 at the D."""
    try:
        return word if word.lstrip("+-").isdigit() else repr(slha.real(word, line, ""))
    except slha.LineError:
        return word
