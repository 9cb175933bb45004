"""What the limit calculation needs from a likelihood."""

from collections.abc import Callable
from typing import Protocol

#: μ ≥ 0 ↦ (−ln L, d(−ln L)/dμ) with the nuisance parameters profiled, up to a constant.
#: The slope is free: at the profiled point it equals the partial derivative in μ.
#: A profile raises `FitError` rather than return a value that did not converge.
Profile = Callable[[float], tuple[float, float]]


class Model(Protocol):
    """A likelihood with its signal, which can be profiled against three sets of counts."""

    def expected(self) -> Profile:
        """Against counts equal to the nominal background (a priori)."""

    def observed(self) -> Profile:
        """Against the data."""

    def asimov(self) -> Profile:
        """Against the counts that the background-only fit to the data predicts."""
