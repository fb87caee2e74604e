"""Annuitizing when expected utility is highest (Shi, chapter 3)."""

from dataclasses import dataclass

from alm_abm.arrays import Mask
from alm_abm.contracts.observations import ChoiceView
from alm_abm.contracts.records import Memory
from alm_abm.policies import Context
from alm_abm.policies._timing import Adviser, Timing
from alm_abm.policies.annuitization import AnnuitizationPolicy
from alm_abm.settings import SettingError


class Optimal(AnnuitizationPolicy, Timing):
    """Draws on the pot while its expected return outweighs its risk and the mortality credit.

    Beside the `optimal` retirement policy it takes that policy's settings and solution, so give
    none here. Members are mapped onto the solver as for that policy.
    """

    def build(self, context: Context) -> "Annuitizing":
        """Share the retirement policy's solution, or solve."""
        adviser = getattr(context.built["retirement"], "adviser", None)
        if not isinstance(adviser, Adviser):
            return Annuitizing(self.adviser(context))
        for key, field in Timing.model_fields.items():
            own, shared = getattr(self, key), getattr(context.settings["retirement"], key)
            if own not in (field.default, shared):
                raise SettingError(
                    key,
                    f"got {own!r}, but members.retirement has {shared!r} and one solution serves "
                    "both decisions. Set it there only.",
                )
        return Annuitizing(adviser)


@dataclass(frozen=True)
class Annuitizing:
    """The solved policy."""

    adviser: Adviser

    def annuitize(self, worker: ChoiceView, memory: Memory) -> Mask:
        """Where the annuity is worth at least as much as another year of drawing down."""
        return self.adviser.annuitizes(worker)
