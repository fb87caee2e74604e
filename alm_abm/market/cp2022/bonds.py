"""Bond prices, and the deterministic drift that fits them to today's curve.

Unfitted, a bond of term τ costs exp(φ0(τ) + Ψ(τ)·X). DNB adds a monthly amount to the risk-neutral
drift of r. By date t that has moved r and π by s(t), and with A(τ) the log of today's price over
the unfitted one, the log price is

    φ0(τ) + Ψ(τ)·(X − s(t)) + A(t + τ) − A(t)

Real-world paths use this as it stands. Risk-neutral ones draw X − s, which has the unfitted drift.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.linalg import expm

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.market.cp2022.parameters import STEADY_VARIANCE, Parameters
from alm_abm.market.curves import ZeroCurve

#: In years: the longest run, and the latest payment seen from its end.
HORIZON = 400
MONTHS: Array = np.arange(12 * HORIZON + 1) / 12
_GRID = np.concatenate([np.arange(0, 12, 1 / 24), np.arange(12, HORIZON + 0.1, 0.5)])
_ROUNDS = 10


def unfitted(parameters: Parameters, *, indexed: bool) -> CubicSpline:
    """(φ0, Ψv, Ψr, Ψπ) by term, from the Riccati equations."""
    drift = parameters.risk_neutral
    index = parameters.index_volatility[1] * indexed

    def slope(_: float, values: Array) -> Array:
        psi = values[1:]
        convexity = ((psi @ parameters.state_volatility + index) ** 2 - index**2) / 2
        pull = psi @ drift.reversion
        own = np.array([convexity @ parameters.variance_loadings, -1, indexed])
        return np.append(pull @ drift.mean + convexity @ STEADY_VARIANCE, own - pull)

    def explodes(_: float, values: Array) -> float:
        return float(abs(values[1]) - 1e5)

    explodes.terminal = True  # type: ignore[attr-defined]
    solved = solve_ivp(
        slope, (0, HORIZON), np.zeros(4), "LSODA", _GRID, events=explodes, rtol=1e-11, atol=1e-13
    )
    if solved.status:
        raise InputError(
            f"with these parameters {'indexed ' * indexed}bonds beyond {solved.t[-1]:.0f} years "
            "have no finite price. Lower the volatilities, or raise Mvv, Mrr or Mpipi."
        )
    return CubicSpline(_GRID, solved.y.T)


@dataclass(frozen=True)
class Bonds:
    """Both curves at any date. Without a `curve`, today's is the unfitted one."""

    nominal: CubicSpline
    real: CubicSpline
    initial: Array
    curve: ZeroCurve | None
    shifts: Array
    """s(t) by month, shaped (3, months)."""
    real_gaps: Array
    """By month, what the fit adds to the log prices of indexed bonds beyond A."""

    @classmethod
    def fitted(cls, parameters: Parameters, curve: ZeroCurve | None) -> "Bonds":
        """Equations 26 to 40 of the Technische Appendix, repeated until whole years fit."""
        nominal, real = (unfitted(parameters, indexed=indexed) for indexed in (False, True))
        shifts, real_gaps = np.zeros((3, len(MONTHS))), np.zeros_like(MONTHS)
        if curve is not None:
            own = nominal(MONTHS)
            drifts = _drifts(curve, own @ np.append(1, parameters.initial), own[:, 2])
            kept, decay = expm(-parameters.risk_neutral.reversion / 12), [np.eye(3)[1]]
            for _ in MONTHS[1:]:
                decay.append(kept @ decay[-1])
            shifts[1:] = [_accumulated(drifts, row) for row in np.transpose(decay)[1:]]
            real_gaps = _accumulated(drifts, real(MONTHS)[:, 2] - own[:, 2])
        return cls(nominal, real, parameters.initial, curve, shifts, real_gaps)

    def gap(self, dates: Array) -> Array:
        """A at these dates."""
        if self.curve is None:
            return np.zeros(len(dates))
        gap: Array = self.curve.log_discount(dates) - self.nominal(dates) @ np.append(
            1, self.initial
        )
        return gap

    def shift(self, time: float) -> Array:
        """s at one date."""
        return np.array([np.interp(time, MONTHS, row) for row in self.shifts])

    def phi(self, terms: Array, time: float) -> Array:
        """What DNB tabulates: the log price less Ψ·X on a real-world path."""
        gaps = self.gap(time + np.append(0, terms))
        phi: Array = self.nominal(terms) @ np.append(1, -self.shift(time)) + gaps[1:] - gaps[0]
        return phi


def _convolved(first: Array, second: Array) -> Array:
    size = 4 * 4096
    both: Array = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size))[: len(first)]
    return both


def _accumulated(drifts: Array, effect: Array) -> Array:
    """By month, the sum of all earlier drifts, each times its `effect` after so long."""
    return np.append(0, _convolved(drifts, (effect[1:] + effect[:-1]) / 24))


def _drifts(curve: ZeroCurve, unfitted_logs: Array, rate_loadings: Array) -> Array:
    """What must be added to the risk-neutral drift of r in each month."""
    response = np.diff(rate_loadings)
    inverse = np.zeros_like(response)  # of the triangular system, which is a convolution
    for month in range(len(response)):
        known = inverse[:month] @ response[month:0:-1]
        inverse[month] = ((month == 0) - known) / response[0]
    years = MONTHS[::12]
    aim = wanted = curve.log_discount(years)
    for _ in range(_ROUNDS):
        drifts = _convolved(12 * np.diff(np.interp(MONTHS, years, aim) - unfitted_logs), inverse)
        aim = aim + wanted - (unfitted_logs + _accumulated(drifts, rate_loadings))[::12]
    return drifts
