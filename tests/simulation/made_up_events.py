"""Events written down by hand or drawn at random, with no Pythia."""

import numpy as np

from smodels_taco.simulation import truth
from smodels_taco.simulation.analysis import load_analyses
from smodels_taco.simulation.objects import MIN_COLUMNS, Events, Jets, Particles

ANALYSES = {analysis.name: analysis for analysis in load_analyses()}


def exact_event(jets, tags=0, particle=None, missing=None):
    """One event as measured. A jet is (pt, eta, phi), and a particle (kind, pt, phi, activity)."""
    pt, eta, phi = np.pad(np.array(jets, float), ((0, MIN_COLUMNS), (0, 0))).T[:, None]
    tagged = np.arange(pt.size)[None] < tags
    measured = Jets(pt, eta, phi, {"CSVv2": tagged, "DeepCSV": tagged})
    kind, own_pt, own_phi, activity = (np.array([[x]]) for x in particle or (0, 0.0, 0.0, 0.0))
    there = kind > 0
    particles = Particles(
        own_pt,
        0 * own_pt,
        own_phi,
        kind,
        there & (kind < 100),
        there & (kind != 22),
        *[activity] * 3,
    )
    return Events(
        measured, particles, -measured.vector_sum if missing is None else np.array([missing])
    )


def passed(analysis, event):
    return {name for name, result in ANALYSES[analysis].select(event).items() if result[0]}


def random_truth(count, seed=0):
    """Events that spread over all regions of the four searches."""
    rng = np.random.default_rng(seed)
    jets = np.zeros((count, 14), truth.JET)
    there = np.arange(14) < rng.integers(2, 15, (count, 1))
    jets["pt"] = there * (25 + rng.exponential(rng.uniform(20, 400, (count, 1)), there.shape))
    jets["eta"] = rng.normal(0, 1.1, there.shape)
    jets["phi"] = rng.normal(0, 1.2, there.shape)
    jets["flavour"] = 5 * (rng.random(there.shape) < rng.random((count, 1)) ** 2)
    invisible = -(jets["pt"] * np.exp(1j * jets["phi"])).sum(axis=1)
    return truth.Truth(jets, np.zeros((count, 1), truth.PROMPT), invisible, 1.0)
