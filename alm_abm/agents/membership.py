"""A fund's members as a whole: who joins, what they accrue and what they are paid."""

from collections import defaultdict
from typing import Any

import numpy as np

from alm_abm.actuarial.ladder import Ladder
from alm_abm.actuarial.rights import TERMS, add_up, member_ladder
from alm_abm.agents.pot import SavingsFund
from alm_abm.agents.worker import Worker
from alm_abm.agents.world import World
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.ledger import Party
from alm_abm.scenario.fund_setup import MemberSetup


class Membership:
    """The Workers of one fund, and the ladder of their expected pensions."""

    def __init__(
        self, model: Any, world: World, fund: str, plan: MemberSetup, missed: float
    ) -> None:
        self._model, self.world, self._fund, self.plan = model, world, fund, plan
        self.everyone = [Worker(model, world, fund, plan, cohort) for cohort in plan.cohorts]
        """All who have been members during the run."""
        for worker in self.everyone:
            worker.rights.restored = worker.rights.amount * (1 + missed)
        self.workers = list(self.everyone)
        """Those who are alive."""
        self._savings = plan.settings.savings and SavingsFund(plan.settings.savings, world)
        self._price_level, self._year = world.market.prices, 0
        paths = world.market.paths
        self._received: dict[int, Array] = defaultdict(lambda: np.zeros((2, paths)))
        self.rebuild_ladder()

    def rebuild_ladder(self) -> None:
        """Add up the rights as they stand."""
        rights = [worker.rights for worker in self.workers]
        ladder = member_ladder(rights, self.world.year, self._price_level)
        self.ladder = ladder.after(self._year - 1)

    def admit(self) -> None:
        """Let this year's entrants join."""
        if self.plan.entrant and self.world.year > 0:
            worker = Worker(self._model, self.world, self._fund, self.plan, self.plan.entrant)
            self.workers.append(worker)
            self.everyone.append(worker)

    def index(self, rate: Array, inflation: Array, missed: Array) -> None:
        """Grant a year's indexation. Nobody catches up more than they have themselves missed."""
        self._price_level = self.world.market.prices
        regular = 1 + np.minimum(rate, np.maximum(inflation, 0))
        restoring = np.clip((1 + missed) * (1 + inflation), regular, 1 + rate)
        bonus = ratio(1 + rate, restoring, otherwise=1.0)
        for worker in self.workers:
            worker.rights.index(1 + inflation, regular, restoring, bonus)

    def cut(self, share: Array) -> None:
        """Cancel a share of all rights."""
        for worker in self.workers:
            worker.rights.amount = worker.rights.amount * (1 - share)
        self.ladder = self.ladder.scaled(1 - share)

    def accrue(self, covered: Mask, on_paper: bool = False) -> tuple[Ladder, dict[Worker, Array]]:
        """Let the workers earn. Returns the payments that this adds, and each one's payroll."""
        earning = [worker for worker in self.workers if worker.is_earning]
        claims = [(w.rights.payees(w.rights.wait), w.accrue(covered, on_paper)) for w in earning]
        amounts = add_up(claims, len(TERMS), len(covered))
        added = Ladder(self.world.year + TERMS, amounts, self._price_level)
        return added, {worker: worker.payroll() * covered for worker in earning}

    def expenses(self) -> Array:
        """This year's cost of administration, for everyone who has rights."""
        cost, heads = self.plan.settings.expenses, np.zeros(self.world.market.paths)
        for worker in self.workers if cost else ():
            heads += worker.count * (worker.rights.amount > 0)
        return cost * heads * self.world.market.prices

    def benefits_due(self) -> Array:
        """This year's pensions."""
        rights = (worker.rights for worker in self.workers if worker.rights.retired.any())
        due = (r.lives[0] * r.amount * r.retired for r in rights)
        return sum(due, np.zeros(self.world.market.paths))

    def pay_benefits(self, fund: Party, share: Array) -> None:
        """Pay `share` of this year's pensions, and let everyone collect the year's income."""
        deflator, nothing = 1 / self.world.market.prices, np.zeros_like(share)
        for worker in self.workers:
            rights, pension = worker.rights, nothing
            if rights.retired.any():
                pension = rights.amount * rights.retired * share
                self.world.ledger.pay(fund, worker.purse, pension * rights.lives[0], "benefit")
                received, real_lives = self._received[worker.birth_year], rights.lives[0] * deflator
                received[0] += pension * real_lives
                received[1] += rights.fully_indexed * rights.retired * real_lives
            worker.collect_income(pension)
        self._year = self.world.year + 1

    def follow_market(self) -> bool:
        """After a market move, age and revalue. Returns whether the ladder has changed."""
        if self.world.is_turn_of_year:
            savings = self._savings.roll() if self._savings else None
            for worker in self.workers:
                worker.grow_older(savings)
            self.workers = [worker for worker in self.workers if worker.count]
        if not self.plan.benefit.follows_wages:
            return False
        for worker in self.workers:
            worker.follow_wage()
        self.rebuild_ladder()
        return True

    def pension_result(self) -> Array:
        """Real pensions received over fully indexed ones: the mean of birth cohorts by headcount.

        It is NaN where nobody has drawn a pension.
        """
        heads: dict[int, float] = defaultdict(float)
        for worker in self.everyone:
            heads[worker.birth_year] += worker.cohort.count
        total, weight = np.zeros((2, self.world.market.paths))
        for birth_year, (paid, full) in self._received.items():
            total += heads[birth_year] * ratio(paid, full)
            weight += heads[birth_year] * (full > 0)
        return ratio(total, weight, otherwise=np.nan)
