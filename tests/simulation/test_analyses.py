import re
from math import inf, pi

import numpy as np
import pytest
from simulation.made_up_events import ANALYSES, exact_event, passed, random_truth

from smodels_taco.errors import InputError
from smodels_taco.simulation import Analysis, Multijet, analyses
from smodels_taco.simulation.analyses import cms_sus_19_006
from smodels_taco.simulation.analysis import accept, load_analyses
from smodels_taco.simulation.detector import DETECTORS, reconstruct

# HT = 1300, and the missing momentum is 650 GeV along -x.
DIJET = [(650, 0, pi / 3), (650, 0, -pi / 3)]
FOLDERS = {
    "ATLAS-SUSY-2015-06": "ATLAS/ATLAS-SUSY-2015-06-eff",
    "ATLAS-SUSY-2016-07": "ATLAS/ATLAS-SUSY-2016-07-eff",
    "CMS-SUS-16-033": "CMS/CMS-SUS-16-033-eff",
    "CMS-SUS-19-006": "CMS/CMS-SUS-19-006-ma5",
}


@pytest.fixture(scope="module")
def columns():
    acceptance = accept(random_truth(20_000), load_analyses(), [1])
    return dict(zip(acceptance.labels, acceptance.passed.T, strict=True))


def data_info(database, analysis):
    files = (database / "13TeV" / FOLDERS[analysis]).glob("*/dataInfo.txt")
    entries = (dict(re.findall(r"^(\w+): (.*)$", f.read_text(), re.MULTILINE)) for f in files)
    return {entry["dataId"]: entry for entry in entries}


def test_a_dijet_event_lands_where_the_published_cuts_put_it():
    event = exact_event(DIJET)
    assert passed("CMS-SUS-19-006", event) == {"SR8", "AGGSR1"}
    assert passed("CMS-SUS-16-033", event) == {"SR1_Njet2_Nb0_HT500_MHT500"}
    # meff = 1950 and MET/√HT = 18.03.
    assert passed("ATLAS-SUSY-2016-07", event) == {"2j_Meff_1200", "2j_Meff_1600"}
    assert passed("ATLAS-SUSY-2015-06", event) == {"SR2jl", "SR2jm"}


def test_b_tags_move_an_event_between_cms_regions():
    event = exact_event(DIJET, tags=2)
    assert passed("CMS-SUS-19-006", event) == {"SR28", "AGGSR7"}
    assert passed("CMS-SUS-16-033", event) == {"SR6_Njet2_Nb2_HT500_MHT500"}


def test_four_jet_regions_need_jets_out_of_a_plane():
    def four_jets(eta):
        return exact_event([(400, eta, 1), (400, eta, -1), (400, -eta, 1), (400, -eta, -1)])

    four = {f"4j_Meff_{meff}" for meff in (1000, 1400, 1800, 2200)}
    assert four <= passed("ATLAS-SUSY-2016-07", four_jets(0.7))
    assert not four & passed("ATLAS-SUSY-2016-07", four_jets(0.0))
    assert "SR4jt" in passed("ATLAS-SUSY-2015-06", four_jets(0.7))


@pytest.mark.parametrize(
    ("particle", "surviving"),
    [
        ((13, 40.0, 0.0, 0.0), set()),
        ((11, 40.0, 0.0, 0.0), set()),
        # Inside a jet.
        ((13, 40.0, 0.0, 200.0), set(FOLDERS)),
        # Below 10 GeV only the 2016 search of ATLAS sees it; at this angle mT is above 100 GeV.
        ((13, 8.0, 0.0, 0.0), set(FOLDERS) - {"ATLAS-SUSY-2016-07"}),
        # A tau's track along the missing momentum has a small mT, and one opposite a large one.
        ((211, 30.0, pi, 0.0), {"ATLAS-SUSY-2015-06", "ATLAS-SUSY-2016-07"}),
        ((211, 30.0, 0.0, 0.0), set(FOLDERS)),
        ((22, 150.0, 0.0, 0.0), set(FOLDERS) - {"CMS-SUS-19-006"}),
    ],
)
def test_vetoes(particle, surviving):
    event = exact_event(DIJET, particle=particle)
    assert {name for name in FOLDERS if passed(name, event)} == surviving


def test_a_jet_along_the_missing_momentum_rejects_the_event():
    event = exact_event([*DIJET, (60, 0, pi - 0.1)])
    assert not any(passed(name, event) for name in FOLDERS)


def test_the_bins_are_disjoint_and_fill_the_baseline():
    events = reconstruct(random_truth(20_000), DETECTORS["CMS"], np.random.default_rng(0))
    regions = ANALYSES["CMS-SUS-19-006"].select(events)
    hits = sum(regions[f"SR{number}"].astype(int) for number in range(1, 175))
    event = Multijet.of(events, "DeepCSV")
    expected = event.baseline & (event.mht < event.ht) & ((event.jets < 8) | (event.ht >= 600))
    assert expected.sum() > 5000
    assert (hits == expected).all()


def test_an_aggregate_is_the_union_of_its_bins(columns):
    bins = [f"CMS-SUS-19-006:SR{number}" for number in (40, 80, 118, 150)]
    union = np.any([columns[label] for label in bins], axis=0)
    assert union.any()
    assert (columns["CMS-SUS-19-006:AGGSR2"] == union).all()


def test_the_number_of_regions(columns):
    sizes = [sum(label.startswith(name) for label in columns) for name in FOLDERS]
    assert sizes == [7, 22, 12, 174 + 12]


@pytest.mark.parametrize("name", FOLDERS)
def test_ids_and_counts_are_those_of_the_database(gluino_path, name):
    theirs = data_info(gluino_path, name)
    assert set(ANALYSES[name].counts) == set(theirs)
    for region, counts in ANALYSES[name].counts.items():
        published = [float(theirs[region][key]) for key in ("observedN", "expectedBG", "bgError")]
        assert counts == pytest.approx(published, abs=0.006)


def test_the_bins_are_numbered_as_in_the_database(gluino_path):
    def spelled(edges):
        return "".join(str(edge) for edge in edges if edge != inf)

    theirs = data_info(gluino_path, "CMS-SUS-19-006")
    for number, (jets, tags, mht, ht) in enumerate(cms_sus_19_006.BINS, start=1):
        count = spelled((jets[0], jets[1] - 1))
        name = f"SR{number}_Njet{count}_Nb{tags[0]}_HT{spelled(ht)}_MHT{spelled(mht)}"
        assert theirs[f"SR{number}"]["comment"] == name


@pytest.mark.parametrize("name", FOLDERS)
def test_a_copied_analysis_sees_the_very_same_measured_events(tmp_path, columns, name):
    source = f"{analyses.__path__[0]}/{name.lower().replace('-', '_')}.py"
    copy = tmp_path / "mine.py"
    with open(source, encoding="utf-8") as stream:
        copy.write_text(stream.read().replace(f'("{name}"', f'("{name}-MINE"'), encoding="utf-8")
    acceptance = accept(random_truth(20_000), load_analyses([copy]), [1])
    mine = {
        x: c for x, c in zip(acceptance.labels, acceptance.passed.T, strict=True) if "MINE" in x
    }
    assert np.any(list(mine.values()))
    assert all((column == columns[x.replace("-MINE", "")]).all() for x, column in mine.items())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no such analysis file"),
        ("def broken(:", "SyntaxError"),
        ("x = 1", "must set ANALYSIS"),
        (
            "from smodels_taco.simulation import Analysis\nANALYSIS = Analysis('mine', 1.0, dict)",
            "starts ATLAS- or CMS-",
        ),
    ],
)
def test_a_bad_analysis_file_is_named(tmp_path, text, message):
    path = tmp_path / "mine.py"
    if text:
        path.write_text(text)
    with pytest.raises(InputError, match=f"mine.py.*{message}"):
        load_analyses([path])


@pytest.mark.parametrize(
    ("select", "message"),
    [
        (lambda events: {"A": events.jets.count}, "True or False"),
        (lambda events: {"A": True}, "True or False"),
        (lambda events: events.jets.b_tags["other"], "KeyError"),
        (lambda events: {"B": events.jets.count > 2}, "counts for 'A'"),
    ],
)
def test_a_bad_selection_is_named(select, message):
    with pytest.raises(InputError, match=f"CMS-X.*{message}"):
        accept(random_truth(10), [Analysis("CMS-X", 1.0, select, {"A": (1, 1, 1)})], [0])
