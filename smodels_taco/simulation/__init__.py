"""Event simulation: Pythia 8, a parameterised detector, and the cuts of ATLAS and CMS searches.

The public names are those that an analysis file needs; see docs/simulation.md.
"""

from smodels_taco.simulation.analysis import Analysis
from smodels_taco.simulation.baselines import EffectiveMass, Multijet, has_atlas_lepton
from smodels_taco.simulation.objects import Events

__all__ = ["Analysis", "EffectiveMass", "Events", "Multijet", "has_atlas_lepton"]
