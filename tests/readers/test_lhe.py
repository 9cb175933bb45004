import gzip
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.sample_points import LHE, QNUMBERS

from smodels_taco.errors import InputError
from smodels_taco.readers.point import parse_point, read_point

WEIGHTS = (
    "<mgrwt>\n<rscale> 2 1.2E+03</rscale>\n</mgrwt>\n<rwgt>\n<wgt id='1'> 1.0 </wgt>\n</rwgt>\n"
)
FORMS = {
    "clean": LHE,
    "attributes": LHE.replace("<event>", '<event npLO=" -1 " npNLO=" 0 ">'),
    "weights": LHE.replace("</event>", f"<scales pt='1'/>\n# comment\n{WEIGHTS}</event>"),
    "generator": LHE.replace("</init>", "<generator name='MG5'>please cite</generator>\n</init>"),
    "header": LHE.replace("<init>", "<header>\n<initrwgt>\n</initrwgt>\n</header>\n<init>"),
    "comment": LHE.replace("<init>", "<!-- each <event> follows the <init> -->\n<init>"),
    "D exponents": re.sub(r"(\d)E([+-])", r"\1D\2", LHE),
    "declaration": "<?xml version='1.0'?>\n" + LHE.rstrip(),
    "CRLF": LHE.replace("\n", "\r\n"),
}


def as_smodels_reads(text, folder):
    from smodels.base.crossSection import getXsecFromLHEFile
    from smodels.base.lheReader import getDictionariesFrom

    (folder / "events.lhe").write_text(text)
    masses, decays = getDictionariesFrom(str(folder / "events.lhe"))
    channels = {pdg: [(d.br, d.ids) for d in particle.decays] for pdg, particle in decays.items()}
    found = getXsecFromLHEFile(str(folder / "events.lhe"))
    return masses, channels, [(x.pid, x.info.sqrts.asNumber(), x.value.asNumber()) for x in found]


@pytest.mark.parametrize("form", FORMS)
def test_smodels_reads_each_form_as_the_clean_file(form, tmp_path):
    (tmp_path / "run.lhe.gz").write_bytes(gzip.compress(FORMS[form].encode()))
    point = read_point(tmp_path / "run.lhe.gz")
    assert (point.kind, point.masses) == ("lhe", {1000021: 1200, 1000022: 100})
    assert as_smodels_reads(point.text, tmp_path) == as_smodels_reads(LHE, tmp_path)


def test_a_real_file(shared, tmp_path):
    path = shared / "slha" / "awkward" / "simplyGluino.lhe"
    point = read_point(path)
    assert point.masses == {1000021: 675, 1000022: 200}
    assert as_smodels_reads(point.text, tmp_path) == as_smodels_reads(path.read_text(), tmp_path)


def test_the_banner_gives_the_model(tmp_path):
    from smodels.tools.particlesLoader import getParticlesFromLHE

    point = parse_point(LHE.replace("<init>", f"<slha>\n{QNUMBERS}</slha>\n<init>"), "run.lhe")
    (tmp_path / "run.lhe").write_text(point.text)
    assert point.has_qnumbers
    particles = getParticlesFromLHE(str(tmp_path / "run.lhe"))
    assert [particle.pdg for particle in particles] == [5000001, -5000001, 5000002]


def test_weighted_events_get_a_note():
    assert not any("weights" in note for note in parse_point(LHE, "run.lhe").notes)
    weighted = parse_point(LHE.replace(" 10 1 1.0E+00", " 10 1 -1.0E+00", 1), "run.lhe")
    assert "different weights" in weighted.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LHE.replace("2212 2212", "11 -11"), "line 3: the beams are 11 and -11"),
        (LHE.replace("6.0E-02", "NaN"), "line 4: a cross-section is NaN"),
        (LHE.replace("6.0E-02", "0").replace("2.5E-02", "0"), "positive cross-section"),
        (LHE.replace("1.2000E+03", "nan", 1), "line 11: the mass of 1000021 is nan"),
        (LHE.replace("1.2000E+03", "-1200").replace("1000021", "1000006"), "1000006 is negative"),
        (LHE.replace(" 10 1 ", " 11 1 ", 1), "line 8: this event should have 11 rows"),
        (LHE.replace("</event>", "", 1), "line 7: this <event> is never closed"),
        (LHE[: LHE.index("<event>")] + "</LesHouchesEvents>", "without events"),
        (LHE.replace("1000021", "6").replace("1000022", "24"), "only Standard Model"),
        (LHE + LHE, "a second <init>"),
    ],
    ids=range(10),
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=f"^run.lhe.*{message}"):
        parse_point(text, "run.lhe")


@given(st.integers(40, len(LHE) - 2))
def test_every_cut_is_seen(length):
    with pytest.raises(InputError, match="cut off"):
        parse_point(LHE[:length], "run.lhe")
