"""What a solution offers, whichever method found it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from alm_abm.arrays import Array, Mask
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.retirement.worker import State, WorkerClass


@dataclass(frozen=True)
class Rules(ABC):
    """When the people of a class retire and annuitize. Decisions depend on today's state alone."""

    workers: WorkerClass
    diagnostics: Diagnostics
    """The error is that of a certainty equivalent, as a fraction of it."""

    def retires(self, age: int, worker: State) -> Mask:
        """Whether to retire now."""
        if not self.workers.first_age <= age < self.workers.last_age:
            return np.full(worker.shape, age >= self.workers.last_age)
        unpaid = worker.income <= 0
        return unpaid | self._retires(age, worker._replace(income=worker.income + unpaid))

    def annuitizes(self, age: int, retiree: State) -> Mask:
        """Whether to buy the annuity now. With an empty pot there is nothing to wait for."""
        if not (self.workers.may_delay and self.workers.first_age <= age < self.workers.last_age):
            return np.ones(retiree.shape, dtype=bool)
        empty = (retiree.wealth <= 0) | (retiree.income <= 0)
        return empty | self._annuitizes(age, retiree._replace(income=retiree.income + empty))

    @abstractmethod
    def certainty_equivalent(self, person: State) -> float:
        """The value, from the first age on, of one person who is a year younger today."""

    @abstractmethod
    def freedom(self, age: int, retiree: State) -> Array:
        """What the freedom to delay the annuity multiplies a new retiree's value by."""

    @abstractmethod
    def _retires(self, age: int, worker: State) -> Mask:
        """The choice before the last age, with a positive wage."""

    @abstractmethod
    def _annuitizes(self, age: int, retiree: State) -> Mask:
        """The choice before the last age, with a positive withdrawal."""
