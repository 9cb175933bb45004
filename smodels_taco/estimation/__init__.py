"""Estimate which regions overlap from the events that each of them accepted."""

from smodels_taco.estimation.counts import PairCounts
from smodels_taco.estimation.estimate import Estimate, estimate_overlaps

__all__ = ["Estimate", "PairCounts", "estimate_overlaps"]
