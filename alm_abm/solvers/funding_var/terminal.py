"""One fund's optimal claim, on a quadrature that is refined until the answer settles.

If prices are the only risk that the fund runs, the integrand jumps. It is then smoothed over one
node, and the smoothing vanishes with the spacing. With a constant rate and no premium at all the
money deflator is certain, and the `deflator` tail is refused.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from alm_abm.arrays import Array
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.funding_var.claim import Claim, Mandate
from alm_abm.solvers.returns import Returns

#: Nodes in each dimension of the first quadrature, and in all dimensions of the finest.
FIRST_NODES, MOST_NODES = 61, 481**2
#: The change in the log certainty equivalent that is accepted, and the one sought in one dimension.
TOLERANCE, AIM = 1e-5, 1e-8


@dataclass(frozen=True)
class TerminalSolution:
    """What the claim is worth to the fund, and how the fund starts to replicate it."""

    certainty_equivalent: float
    breach_probability: float
    holdings: Array
    """Today's shares of assets in the items of `Returns`, on top of the objective's bond."""
    diagnostics: Diagnostics


def least_budget(mandate: Mandate, returns: Returns, floor: float, log_forward: float) -> float:
    """The lowest funding ratio from which the mandate can be met."""
    claim = Claim(mandate, returns, 4 * FIRST_NODES - 3)
    return float(claim.minimum(np.array([floor]), np.array([log_forward]))[0])


def solve_terminal(
    mandate: Mandate, returns: Returns, budget: float, floor: float, log_forward: float
) -> TerminalSolution:
    """Halve the spacing of the nodes until value and holdings stop changing."""
    state, nodes = np.array([[budget], [floor], [log_forward]]), FIRST_NODES
    claim = Claim(mandate, returns, nodes)
    found, dimensions = _evaluate(claim, *state), max(claim.dimensions, 1)
    while (nodes := 2 * nodes - 1) ** dimensions <= MOST_NODES:
        coarse, found = found, _evaluate(Claim(mandate, returns, nodes), *state)
        error = abs(math.log(found.certainty_equivalent / coarse.certainty_equivalent))
        converged = (
            error < TOLERANCE
            and np.allclose(found.holdings, coarse.holdings, rtol=1e-2, atol=1e-3)
            and found.breach_probability <= mandate.probability + 1e-5
        )
        diagnostics = replace(found.diagnostics, error=error, converged=converged)
        found = replace(found, diagnostics=diagnostics)
        if converged and (dimensions > 1 or error < AIM):
            break
    return found


def _evaluate(claim: Claim, budget: Array, floor: Array, log_forward: Array) -> TerminalSolution:
    start = claim.start(budget, floor, log_forward)
    return TerminalSolution(
        float(claim.certainty_equivalent(*start)[0]),
        float(claim.breach_probability(*start)[0]),
        claim.sensitivities(*start)[:, 0] @ claim.mandate.drivers() / budget,
        Diagnostics("The integral over the floor's level", math.inf, converged=False),
    )
