"""The best continuously rebalanced, long-only mix under a VaR rule at the horizon (Yue 2014).

The subsistence level is hedged with matching bonds, and the rest, the surplus, is held in the
mix. The surplus is then lognormal, so nothing is simulated.

A nominal rule with subsistence tests a sum of two lognormals. Its quantile is averaged over seven
nodes of the shock that has no first-order effect.
"""

from dataclasses import dataclass

import numpy as np

from alm_abm.actuarial.ladder import Basis
from alm_abm.arrays import Array
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.funding_var.mix import best_weights, matching_weights, tail_score
from alm_abm.solvers.quadrature import hermite
from alm_abm.solvers.returns import Returns


@dataclass(frozen=True)
class FixedMixProblem:
    """The floor is on `basis`. It and every funding ratio are in units of the `objective`."""

    returns: Returns
    basis: Basis
    floor: float
    probability: float
    risk_aversion: float
    subsistence: float = 0.0
    objective: Basis = "real"

    def growth(self, mix: Array) -> Array:
        """The log of the surplus's certainty equivalent over the surplus today."""
        variance = self.returns.comoment(mix, mix, self.objective)
        return self.returns.mean(mix, self.objective) + (1 - self.risk_aversion) * variance / 2

    def margin(self, mix: Array, funding_ratio: float) -> Array:
        """The log of the rule's quantile of the final funding ratio over the floor."""
        returns, basis, h = self.returns, self.basis, self.subsistence
        score, hedge = tail_score(self.probability), matching_weights(self.objective)
        surplus = np.log(funding_ratio - h) + returns.mean(mix, basis)
        if not h:
            return np.asarray(surplus - score * returns.deviation(mix, basis) - np.log(self.floor))
        # A sum of two lognormals. Go to the quantile along the shock that moves the whole fund,
        # and average over the other shock, which has no first-order effect.
        whole = mix + h / funding_ratio * (hedge - mix)
        deviation = returns.deviation(whole, basis)
        z, weights = hermite(7)
        logs = []
        for part, mean, side in (
            (mix, surplus, 1),
            (hedge, np.log(h) + returns.mean(hedge, basis), -1),
        ):
            along = returns.comoment(part, whole, basis) / deviation
            across = np.sqrt(np.maximum(returns.comoment(part, part, basis) - along**2, 0.0))
            logs.append((mean - score * along)[..., None] + side * across[..., None] * z)
        return np.asarray(np.logaddexp(*logs) @ weights - np.log(self.floor))

    def safest(self, funding_ratio: float) -> tuple[Array, float]:
        """The mix with the largest margin, and that margin."""
        found, _ = best_weights(self.returns, self.basis, lambda w: self.margin(w, funding_ratio))
        candidates = np.array([matching_weights(self.basis), found])
        margins = self.margin(candidates, funding_ratio)
        return candidates[margins.argmax()], float(margins.max())

    def unregulated(self) -> Array:
        """The best mix without the rule."""
        mix, converged = best_weights(self.returns, self.objective, self.growth)
        _require(0.0, converged)
        return mix

    def best(self, funding_ratio: float) -> Array | None:
        """The best mix that meets the rule from this funding ratio; `None` if none does."""
        free = self.unregulated()
        if self.margin(free, funding_ratio) >= 0:
            return free
        safest, slack = self.safest(funding_ratio)
        room = slack / max(tail_score(self.probability), 0.5)
        if room < 1e-6:
            return safest if slack > -1e-12 else None
        mix, converged = best_weights(
            self.returns,
            self.basis,
            self.growth,
            lambda w: self.margin(w, funding_ratio),
            room=room + float(self.returns.deviation(safest, self.basis)),
            start=safest + 0.01 * min(room, 1) * (free - safest),
        )
        _require(max(-float(self.margin(mix, funding_ratio)), 0.0), converged)
        return mix


@cached
def tabulate_mixes(problem: FixedMixProblem, cushion: float) -> tuple[Array, Array, Array]:
    """Cushions log(funding ratio/floor) from 0 up, the best mix at each, and whether it passes.

    One of them is `cushion`, if positive. Where no mix passes, the safest stands in. The margin
    is concave, so a mix interpolated between two that pass also passes.
    """
    cushions = np.union1d(0.01 * np.sinh(np.linspace(0, 6.4, 24)), max(cushion, 0.0))
    free, mixes, passes = problem.unregulated(), [], []
    for funding_ratio in problem.floor * np.exp(cushions):
        mix = free if problem.margin(free, funding_ratio) >= 0 else problem.best(funding_ratio)
        mixes.append(problem.safest(funding_ratio)[0] if mix is None else mix)
        passes.append(float(mix is not None))
    return cushions, np.array(mixes), np.array(passes)


def _require(violation: float, converged: bool) -> None:
    diagnostics = Diagnostics("The search for the best mix", violation, converged)
    diagnostics.require("Try a funding ratio further above the floor.")
