"""Combine the LHC signal regions that share no collisions."""

from smodels_taco.version import __version__

__all__ = ["__version__"]
