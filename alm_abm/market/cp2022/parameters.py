"""The model's parameters as matrices, and the conditions that they must meet.

The state X = (v, r, π) holds variance, the short rate and expected inflation. With five
independent Brownian motions W and D = diag(Γ0 + v·Γ), under the real-world measure

    dX    = K·(E − X) dt + Σ·√D dW
    dln S = (r + ηS − ½·σS'·D·σS) dt + σS'·√D dW      equity
    dln Π = (π + ηΠ − ½·σΠ'·D·σΠ) dt + σΠ'·√D dW      euro-area prices

The risk-neutral measure has its own K, called M, its own E, and no η.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError

#: Γ0, the part of each shock's variance that does not move with v.
STEADY_VARIANCE: Array = np.array([0.0, 1, 1, 1, 1])

#: DNB's estimate lies on the bound 2·κ·θ = ω², so rounded copies of it may pass it a little.
_FELLER_SLACK = 1.01
_RANGES = {
    "EPv EQv": (1e-6, 10),
    "v0": (0, 10),
    "Kvv Mvv": (1e-3, 50),
    "omega": (1e-3, 10),
    "Gamma1": (1, 1),
    "Gamma2 Gamma3 Gamma4 Gamma5": (0, 1e12),
    "EPr EPpi EQr EQpi r0 pi0 eta_S eta_P": (-0.3, 0.3),
}
_USUAL_RANGE = (-10, 10)


@dataclass(frozen=True)
class Drift:
    """What differs between the measures."""

    reversion: Array
    mean: Array
    premiums: Array
    """ηS and ηΠ."""


@dataclass(frozen=True)
class Parameters:
    """The 47 numbers, arranged for use."""

    real_world: Drift
    risk_neutral: Drift
    state_volatility: Array
    """Σ, shaped (3, 5)."""
    index_volatility: Array
    """σS and σΠ, shaped (2, 5)."""
    variance_loadings: Array
    """Γ."""
    initial: Array

    @classmethod
    def of(cls, values: Mapping[str, float]) -> "Parameters":
        """From the values by name. Refuses those with which the model has no solution."""
        ranges = {name: ends for names, ends in _RANGES.items() for name in names.split()}
        for name, value in values.items():
            low, high = ranges.get(name, _USUAL_RANGE)
            if not low <= value <= high:
                wanted = f"from {low:g} to {high:g}" if low < high else f"{low:g}"
                raise InputError(f"{name} is {value:g}, but it should be {wanted}.")

        def numbers(names: str) -> Array:
            return np.array([0.0 if name == "0" else values[name] for name in names.split()])

        def drift(k: str, e: str, premiums: str) -> Drift:
            reversion = numbers(f"{k}vv 0 0 {k}vr {k}rr {k}pir {k}vpi {k}rpi {k}pipi")
            made = Drift(reversion.reshape(3, 3), numbers(f"{e}v {e}r {e}pi"), numbers(premiums))
            _check_drift(made, values["omega"], k, e)
            return made

        states = "omega 0 0 0 0 sigma_vr sigma_r1 sigma_r2 0 0 sigma_vpi sigma_pi1 sigma_pi2 0 0"
        return cls(
            drift("K", "EP", "eta_S eta_P"),
            drift("M", "EQ", "0 0"),
            numbers(states).reshape(3, 5),
            np.array([[values[f"sigma_{index}{n}"] for n in range(1, 6)] for index in "SP"]),
            np.array([values[f"Gamma{n}"] for n in range(1, 6)]),
            numbers("v0 r0 pi0"),
        )

    def variances(self, variance: float) -> Array:
        """The diagonal of D at one value of v."""
        return STEADY_VARIANCE + variance * self.variance_loadings


def _check_drift(drift: Drift, omega: float, k: str, e: str) -> None:
    if omega**2 > _FELLER_SLACK * (pull := 2 * drift.reversion[0, 0] * drift.mean[0]):
        raise InputError(
            f"omega² is {omega**2:.4g}, above 2·{k}vv·{e}v = {pull:.4g}, so the variance would "
            f"reach zero (Feller's condition). Lower omega, or raise {k}vv or {e}v."
        )
    if (slowest := np.linalg.eigvals(drift.reversion[1:, 1:]).real.min()) <= 0:
        raise InputError(
            f"with these {k}rr, {k}rpi, {k}pir and {k}pipi the rate and inflation do not revert to "
            f"their means (an eigenvalue is {slowest:.3g}). Raise {k}rr or {k}pipi."
        )
