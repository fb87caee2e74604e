"""One decision of one party, as the rounds of best responses see it."""

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from alm_abm.arrays import Array, Mask
from alm_abm.contracts.plans import Line, Party
from alm_abm.experiments.statistics import Estimate
from alm_abm.planning.rollout import Arena, Sample

#: Choices are noted on so many paths, and a point of a line needs so many of them.
_NOTED_PATHS, _LEAST_NOTED = 4096, 30
_POINTS = 24


class Choices:
    """What a policy chose, against one thing that it saw, under a few labels."""

    def __init__(self) -> None:
        self._noted: dict[str, list[Array]] = defaultdict(list)

    def note(self, label: str, seen: Array | float, chosen: Array | Mask, where: Mask) -> None:
        """Add one date's."""
        pairs = np.array([own[:_NOTED_PATHS] for own in np.broadcast_arrays(seen, chosen)], float)
        self._noted[label].append(pairs[:, where[:_NOTED_PATHS]])

    def lines(self, *, is_start: bool) -> list[Line]:
        """The mean choice at each value seen, or in even bins if there are many."""
        found = []
        for label, parts in self._noted.items():
            seen, chosen = np.concatenate(parts, axis=1)
            if not seen.size:
                continue
            values, bins = np.unique(seen, return_inverse=True)
            if len(values) > 100:
                low, high = np.quantile(seen, [0.002, 0.95])
                edges = np.linspace(low, high, _POINTS + 1)
                bins = np.where(seen <= edges[-1], np.searchsorted(edges, seen), 0)
                seen, chosen, bins = (own[bins > 0] for own in (seen, chosen, bins))
            counts = np.bincount(bins)
            enough = counts >= _LEAST_NOTED
            x, y = (np.bincount(bins, own)[enough] / counts[enough] for own in (seen, chosen))
            found += [Line(label, is_start, x.tolist(), y.tolist())] if enough.any() else []
        return found


class Player(ABC):
    """A *plan* is a fitted rule that can be stored; `None` stands for the start."""

    decision: ClassVar[str]
    party: ClassVar[Party]
    objective: str
    """What it maximises, in words."""

    def __init__(self, arena: Arena) -> None:
        self.start = getattr(arena.fund.policies, self.decision)

    def why_idle(self, arena: Arena) -> str:
        """Why there is nothing to plan, if so."""
        return ""

    def policy(self, plan: Any) -> Any:
        """The built policy that follows a plan."""
        return self.start if plan is None else replace(plan, start=self.start)

    @abstractmethod
    def respond(self, arena: Arena, plan: Any, sample: Sample) -> Any:
        """The best plan that it finds against the arena's other policies, given its present one."""

    @abstractmethod
    def compare(
        self, arena: Arena, policies: tuple[Any, Any], sample: Sample
    ) -> tuple[Estimate, list[Choices]]:
        """The gain from the first built policy over the second, and what each chose."""


class SoloPlayer(Player):
    """A party whose choice moves the whole economy, so that each policy needs its own trial."""

    #: Policies are judged on so many times the paths of a fit.
    judging: ClassVar[int] = 2

    @abstractmethod
    def value(
        self, arena: Arena, policy: Any, sample: Sample, choices: Choices | None = None
    ) -> Estimate:
        """Its objective under a built policy. A difference of two is a gain."""

    def compare(
        self, arena: Arena, policies: tuple[Any, Any], sample: Sample
    ) -> tuple[Estimate, list[Choices]]:
        """Two trials on the same paths."""
        (first, second), sample = policies, sample.times(self.judging)
        choices = [Choices(), Choices()]
        ours = self.value(arena, first, sample, choices[0])
        theirs = ours if second is first else self.value(arena, second, sample, choices[1])
        return ours - theirs, choices
