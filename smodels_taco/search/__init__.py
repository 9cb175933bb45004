"""The heaviest sets of mutually exclusive items: arrays in, indices out."""

from smodels_taco.search.whdfs import Combination, best_combinations

__all__ = ["Combination", "best_combinations"]
