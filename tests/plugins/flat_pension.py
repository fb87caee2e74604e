"""A new scheme, written with the exported names alone."""

import numpy as np

from alm_abm import Account, Ladder, Payment, Scheme

EVERYONE = slice(None)


class FlatPension(Scheme):
    """Each year of work earns the same nominal pension. The employer pays its value and a levy."""

    amount: float = 200.0
    age: int = 67
    levy: float = 0.0

    def open(self, plan):
        return FlatRights(plan, self)


class FlatRights(Account):
    def __init__(self, plan, terms):
        super().__init__(plan)
        self.terms, self.ladder, self.paid_in = terms, None, None
        self.people.add_column("flat")
        self.union = plan.party("union", role="union")

    def timing(self):
        """For each row and coming year, whether a survivor is paid."""
        years = np.arange(self.people.survival.shape[1])
        is_old = self.people.ages[:, None] + years >= self.terms.age
        return is_old & (years >= (self.paid_in == self.world.year))

    def ladders(self):
        if self.ladder is None:
            amounts = self.people.payments(self.people["flat"], EVERYONE, self.timing())
            dates = self.world.year + np.arange(len(amounts), dtype=float)
            self.ladder = Ladder(dates, amounts, self.world.market.prices)
        return [self.ladder]

    def cut(self, share):
        self.people["flat"][:] *= 1 - share
        self.ladder = self.ladders()[0].scaled(1 - share)

    def settle(self):
        if not self.world.is_turn_of_year:
            return
        plan, people, (rows, wages) = self.plan, self.people, self.plan.earnings()
        earned = self.terms.amount * (wages > 0) * plan.covered
        people["flat"][rows] += earned
        price = earned * people.annuities(rows, self.timing()[rows])
        yield Payment(plan.employer, plan.fund, price, "premium", rows)
        yield Payment(plan.employer, self.union, self.terms.levy * price, "levy", rows)
        due = people["flat"] * self.timing()[:, :1]
        yield Payment(plan.fund, plan.members, due, "flat benefit", EVERYONE)
        self.ladder, self.paid_in = None, self.world.year

    def credit(self, growth):
        if self.world.is_turn_of_year:  # people may have died otherwise than expected
            self.ladder = None
        return ()

    def claims(self):
        value = self.people["flat"] * self.people.annuities(EVERYONE, self.timing())
        return {self.plan.members: value}
