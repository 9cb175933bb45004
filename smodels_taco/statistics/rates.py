"""The rates of a pyhf model with their first and second derivatives, which pyhf's NumPy back
end does not give. An entry is one sample in one bin: (nominal + Σ shifts) × Π factors.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from smodels_taco.errors import FitError
from smodels_taco.regions import Floats
from smodels_taco.statistics.workspace import SIGNAL_SAMPLE

_PER_BIN = ("staterror", "shapesys", "shapefactor")
_Orders = tuple[Floats, Floats, Floats]  # a value, its first and its second derivative


class _Terms:
    """The modifiers of one kind, as rows of (entry, parameter, up, down)."""

    def __init__(self, rows: list[tuple[int, int, float, float]]) -> None:
        table = np.array(rows, dtype=float).reshape(-1, 4)
        self.entry, self.parameter = table[:, :2].T.astype(int)
        self.up, self.down = table[:, 2:].T


def _shift(terms: _Terms, alpha: Floats) -> _Orders:
    """pyhf's `code4p`: linear outside [−1, 1], a polynomial inside."""
    even, odd = (terms.up - terms.down) / 16, (terms.up + terms.down) / 2
    x = np.clip(alpha, -1, 1)
    x2 = x * x
    slope = odd + even * x * (30 + x2 * (18 * x2 - 40))
    value = x * odd + even * x2 * (15 + x2 * (3 * x2 - 10)) + slope * (alpha - x)
    return value, slope, even * (30 + x2 * (90 * x2 - 120)) * (alpha == x)


def _normsys_polynomials(terms: _Terms) -> list[Floats]:
    """pyhf's `code4`: degree 6, meeting the two exponentials at ±1 with two derivatives."""
    up, down = terms.up, terms.down
    conditions = [
        [math.perm(power, order) * x ** (power - order) for power in range(1, 7)]
        for order in range(3)
        for x in (1.0, -1.0)
    ]
    targets = np.array([f * rate**k for k in range(3) for f, rate in _sides(up, down)])
    targets[:2] -= 1
    inner = np.vstack([np.ones_like(up), np.linalg.solve(conditions, targets)])
    return [polynomial.polyder(inner, order) for order in range(3)]


def _sides(up: Floats, down: Floats) -> list[tuple[Floats, Floats]]:
    return [(up, np.log(up)), (down, -np.log(down))]


class Rates:
    """Built from a workspace's channels and the `config` of its `pyhf.Model`."""

    def __init__(self, channels: list[Mapping[str, Any]], config: Any) -> None:
        entries: list[tuple[int, float, bool]] = []
        rows: dict[str, list[tuple[int, int, float, float]]] = {"+": [], "^": [], "*": []}
        for channel in channels:
            first_bin = config.channel_slices[channel["name"]].start
            for sample in channel["samples"]:
                for i, nominal in enumerate(sample["data"]):
                    for modifier in sample["modifiers"]:
                        kind, parameter, up, down = _row(modifier, i, nominal, config)
                        rows[kind].append((len(entries), parameter, up, down))
                    entries.append((first_bin + i, nominal, sample["name"] == SIGNAL_SAMPLE))
        self._bin, self._nominal, self._is_signal = map(np.array, zip(*entries, strict=True))
        self._to_bins = (self._bin == np.arange(config.nmaindata)[:, None]).astype(float)
        self._shifts, self._norms, self._scales = (_Terms(rows[kind]) for kind in "+^*")
        if (self._norms.up <= 0).any() or (self._norms.down <= 0).any():
            raise FitError("its workspace has a normsys factor that is not positive")
        self._polynomials = _normsys_polynomials(self._norms)
        self._factor_entry = np.concatenate([self._norms.entry, self._scales.entry])
        self._factor_parameter = np.concatenate([self._norms.parameter, self._scales.parameter])
        self._shape = len(entries), config.npars
        #: The parameters that multiply a rate directly, and so must stay above zero.
        self.scale_parameters = np.unique(self._scales.parameter)

    def _log_factors(self, theta: Floats) -> tuple[_Orders, Floats]:
        """ln |factor| of each modifier, and the sign of each entry's product."""
        norms, scale = self._norms, theta[self._scales.parameter]
        alpha = theta[norms.parameter]
        x = np.clip(alpha, -1, 1)
        f, first, second = (polynomial.polyval(x, p, tensor=False) for p in self._polynomials)
        # Between very lopsided variations, pyhf's polynomial passes through zero.
        f = np.where(f == 0, 1e-16, f)
        sign = np.where(np.bincount(norms.entry[f < 0], minlength=self._shape[0]) % 2, -1.0, 1.0)
        slope = first / f
        orders = (
            np.concatenate([np.log(np.abs(f)) + slope * (alpha - x), np.log(scale)]),
            np.concatenate([slope, 1 / scale]),
            np.concatenate([(second / f - slope**2) * (alpha == x), -1 / scale**2]),
        )
        return orders, sign

    def _matrix(self, entry: Any, parameter: Any, values: Floats) -> Floats:
        entries, parameters = self._shape
        flat = np.bincount(entry * parameters + parameter, values, entries * parameters)
        return flat.reshape(self._shape).astype(float, copy=False)

    def at(
        self, theta: Floats, signal: Floats
    ) -> tuple[Floats, Floats, Callable[[Floats], tuple[Floats, Floats]]]:
        """The rate of each bin, its derivative in the bin's signal, and a function that turns
        weights w into the Jacobian of the rates and the Hessian of Σ w·rate.
        """
        shifts, (entries, parameters) = self._shifts, self._shape
        shift = _shift(shifts, theta[shifts.parameter])
        log_factor, sign = self._log_factors(theta)
        base = self._nominal + np.bincount(shifts.entry, shift[0], entries)
        unit = sign * np.exp(np.bincount(self._factor_entry, log_factor[0], entries))
        factor = unit * np.where(self._is_signal, signal[self._bin], 1.0)

        def derivatives(weights: Floats) -> tuple[Floats, Floats]:
            added = self._matrix(shifts.entry, shifts.parameter, shift[1])
            scaled = self._matrix(self._factor_entry, self._factor_parameter, log_factor[1])
            w = weights[self._bin] * factor
            half = scaled.T @ (w[:, None] * (added + base[:, None] * scaled / 2))
            diagonal = np.bincount(shifts.parameter, w[shifts.entry] * shift[2], parameters)
            diagonal = diagonal + np.bincount(
                self._factor_parameter, (w * base)[self._factor_entry] * log_factor[2], parameters
            )
            jacobian = self._to_bins @ (factor[:, None] * (added + base[:, None] * scaled))
            return jacobian, half + half.T + np.diag(diagonal)

        per_signal = self._to_bins @ (base * unit * self._is_signal)
        return self._to_bins @ (base * factor), per_signal, derivatives


def _row(
    modifier: Mapping[str, Any], i: int, nominal: float, config: Any
) -> tuple[str, int, float, float]:
    kind, data = modifier["type"], modifier["data"]
    span = config.par_slice(modifier["name"])
    if kind == "histosys":
        return "+", span.start, data["hi_data"][i] - nominal, nominal - data["lo_data"][i]
    if kind == "normsys":
        return "^", span.start, data["hi"], data["lo"]
    if kind in _PER_BIN:
        return "*", span.start + i, 0.0, 0.0
    if kind in ("normfactor", "lumi"):
        return "*", span.start, 0.0, 0.0
    raise FitError(f"its workspace has a modifier of the unknown type {kind}")
