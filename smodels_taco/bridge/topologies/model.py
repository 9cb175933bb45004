"""The masses, decays and cross-sections of a point, taken as SModelS's `Model` takes them."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from smodels.base.particle import MultiParticle
from smodels.base.physicsUnits import GeV, pb
from smodels.share.models.SMparticles import SMList

from smodels_taco.bridge.particles import Particles
from smodels_taco.bridge.quiet import quietly
from smodels_taco.bridge.topologies.species import PROPERTIES, Species, members_of, species_of
from smodels_taco.errors import InputError
from smodels_taco.readers.parameters import Settings
from smodels_taco.readers.point import Point
from smodels_taco.readers.slha import Channel, CrossSection, Decay, Spectrum

#: SModelS's default in GeV, which no parameter file can change.
_MIN_MASS = 1.0
_CURE = "add QNUMBERS blocks to the file, or name the model with `model =` in a parameter file"


@dataclass(frozen=True)
class Model:
    species: Mapping[int, Species]
    #: A channel with no daughters stands for leaving the detector undecayed.
    channels: Mapping[int, list[Channel]]
    #: For the PDG ids produced, the cross-section in fb at each energy in TeV.
    productions: Mapping[tuple[int, ...], dict[float, float]]
    notes: tuple[str, ...]


def model_of(point: Point, particles: Particles, settings: Settings) -> Model:
    spectrum = point.spectrum or _lhe_spectrum(point.text)
    masses = {abs(pdg): abs(mass) for pdg, mass in sorted(spectrum.masses.items())}
    present = {each.pdg: each for each in particles if abs(each.pdg) in masses}
    species = dict(_standard_model())
    if twice := sorted(species.keys() & present.keys()):
        raise InputError(f"the model redefines the Standard Model's {twice[0]}")
    known = species.keys() | present.keys()
    channels = {}
    for pdg, particle in present.items():
        width, channels[pdg] = _decays(pdg, spectrum, known, settings)
        mass = max(round(masses[abs(pdg)], 1), _MIN_MASS)
        species[pdg] = _new_species(particle, mass, width, settings)
    productions = _productions(spectrum, species)
    missing = _missing(spectrum, known)
    if not productions:
        cause = (
            f"produces {missing}, which the model lacks" if missing else "produces no new particle"
        )
        raise InputError(f"{cause}; {_CURE}")
    note = f"The model lacks {missing}, so every process with it is left out: {_CURE}."
    return Model(species, channels, productions, (note,) if missing else ())


@cache
def _standard_model() -> dict[int, Species]:
    found: dict[int, Species] = {}
    for particle in SMList:
        species = species_of(particle)
        members = particle.particles if isinstance(particle, MultiParticle) else [particle]
        found |= {member.pdg: species for member in members if member.pdg}
    return found


def _decays(
    pdg: int, spectrum: Spectrum, known: set[int], settings: Settings
) -> tuple[float, list[Channel]]:
    # A particle that BLOCK MASS lists has a table of its own, even if an empty one.
    sign = 1 if pdg in spectrum.decays or pdg in spectrum.masses else -1
    _, width, listed = spectrum.decays.get(sign * pdg, Decay(0, 0.0, ()))
    if width < settings.stable_width:
        return width, []
    channels = [
        Channel(ratio, tuple(sign * each if sign * each in known else each for each in daughters))
        for ratio, daughters in listed
        if known.issuperset(daughters)
    ]
    if not channels:
        return 0.0, []
    return width, channels if width > settings.prompt_width else [Channel(1.0, ()), *channels]


def _new_species(particle: Any, mass: float, width: float, settings: Settings) -> Species:
    prompt = width > settings.prompt_width
    erased = settings.ignore_prompt_qnumbers if prompt else ()
    values = (0.0, *members_of(particle)[0][1:4], mass, width)
    known = tuple(None if n in erased else v for n, v in zip(PROPERTIES, values, strict=True))
    return Species((known,), False, mass, width, prompt, particle.isMET())


def _productions(
    spectrum: Spectrum, species: Mapping[int, Species]
) -> dict[tuple[int, ...], dict[float, float]]:
    productions: dict[tuple[int, ...], dict[float, float]] = {}
    # The last one stays: the highest order, and of that the largest.
    for entry in sorted(spectrum.cross_sections, key=lambda e: (e.qcd_order, e.picobarn)):
        produced = [species.get(pdg) for pdg in entry.produced]
        if all(produced) and not all(each and each.standard for each in produced):
            sqrts = entry.sqrts / 1000
            sqrts = float(int(sqrts)) if sqrts % 1 < 1e-5 else sqrts
            productions.setdefault(tuple(sorted(entry.produced)), {})[sqrts] = 1000 * entry.picobarn
    return productions


def _missing(spectrum: Spectrum, known: set[int]) -> str:
    """The particles that the model lacks, although collisions or cascades lead to them."""
    pending = {pdg for entry in spectrum.cross_sections for pdg in entry.produced}
    missing = pending - known
    seen: set[int] = set()
    while pending := {abs(pdg) for pdg in pending & known} - seen:
        seen |= pending
        pending = set(_likely_daughters(spectrum, pending))
        # Light hadrons, which generators list for small mass gaps, are not the model's to define.
        missing |= {pdg for pdg in pending - known if not 100 < abs(pdg) < 10000}
    return ", ".join(map(str, sorted({abs(pdg) for pdg in missing})))


def _likely_daughters(spectrum: Spectrum, parents: set[int]) -> Iterator[int]:
    for pdg in parents & spectrum.decays.keys():
        for ratio, daughters in spectrum.decays[pdg].channels:
            if ratio > 1e-3:
                yield from daughters


def _lhe_spectrum(text: str) -> Spectrum:
    from smodels.base.crossSection import getXsecFromLHEFile
    from smodels.base.lheReader import getDictionariesFrom

    with quietly(lambda cause: InputError(f"SModelS cannot read its events: {cause}")):
        masses, tables = getDictionariesFrom(io.StringIO(text))
        xsecs = getXsecFromLHEFile(io.StringIO(text))
    decays = {
        pdg: Decay(0, table.totalwidth, tuple(Channel(d.br, tuple(d.ids)) for d in table.decays))
        for pdg, table in tables.items()
        if pdg not in _standard_model()
    }
    cross_sections = [
        CrossSection(
            line=0,
            sqrts=each.info.sqrts.asNumber(GeV),
            beams=(2212, 2212),
            produced=each.pid,
            qcd_order=0,
            ew_order=0,
            picobarn=each.value.asNumber(pb),
        )
        for each in xsecs
    ]
    return Spectrum(masses, decays, cross_sections)
