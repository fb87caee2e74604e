"""What every solution says about its own accuracy."""

import math
from dataclasses import dataclass

from alm_abm.errors import ConvergenceError


@dataclass(frozen=True)
class Diagnostics:
    """A solver's method, the numerical error of its value, and whether it converged."""

    method: str
    error: float
    converged: bool = True

    def require(self, remedy: str) -> "Diagnostics":
        """Return itself, or raise if the solver has no trustworthy answer."""
        if not (self.converged and math.isfinite(self.error)):
            raise ConvergenceError(
                f"{self.method} did not converge (error {self.error:.2g}). {remedy}"
            )
        return self
