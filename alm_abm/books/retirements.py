"""Carrying out members' choices to retire and to annuitize, and counting them."""

from collections.abc import Mapping

import numpy as np

from alm_abm.actuarial.population import Status
from alm_abm.arrays import Array, Mask, anywhere, ratio
from alm_abm.books.log import FundLog
from alm_abm.books.membership import Membership
from alm_abm.errors import InputError

WORKING, DRAWING_DOWN, RETIRED = (status.value for status in Status)


class Retirements:
    """A row that retires as a whole stays where it is. A share of one joins a row of pensioners."""

    def __init__(self, plan: Membership, log: FundLog) -> None:
        self._plan, self._people, self._log = plan, plan.people, log
        self._retirees: list[tuple[int, Array | None, Array | float | None]] = []
        """This year's rows, how many retired, and for a share the pension that it took along."""
        self._drawing: dict[int, Array] = {}
        """By row that shares have joined: how many have no annuity, and their summed ages then."""

    def retire(self, row: int, choice: Mask | Array | bool, offer: Mapping[str, Array]) -> None:
        """Let a row, or a share of it, take the schemes' offer where it still works."""
        people, age = self._people, self._age(row)
        choice = np.asarray(choice)
        going, retiring, pension = (people.status[row] == WORKING) * choice, None, None
        if anywhere(going != 0):
            amounts = {**offer, "retirement_age": np.full(len(going), float(age))}
            status, retiring = amounts.pop("status", RETIRED), people.entered[row] * going
            of_capital = amounts.pop("first_pension", 0.0)
            if choice.dtype.kind == "f":
                self._move(row, going, amounts, status)
                pension = offer.get("rights", 0.0) + offer.get("withdrawal", 0.0) + of_capital
            else:
                for name, amount in amounts.items():
                    np.putmask(people[name][row], going, amount)
                np.copyto(people.status[row], status, where=going != 0, casting="unsafe")
        if people.active[row]:
            self._log.note_event("retirement_age", age, retiring)
            self._retirees.append((row, retiring, pension))

    def annuitize(self, row: int, choice: Mask | bool) -> None:
        """Let a row buy its annuity where it still draws down."""
        people = self._people
        if not anywhere(where := (people.status[row] == DRAWING_DOWN) & choice):
            return self._log.note_event("annuitization_delay", 0, None)
        np.putmask(people.status[row], where, RETIRED)
        buying, since = people.entered[row] * where, people["retirement_age"][row]
        if row in self._drawing:
            heads, ages = self._drawing[row]
            buying, since = heads * where, ratio(ages, heads)
            self._drawing[row] *= ~where
        return self._log.note_event("annuitization_delay", self._age(row) - since, buying)

    def note_pensions(self) -> None:
        """Compare the first pensions with the wage. The state's counts even if it starts later."""
        plan, people, state = self._plan, self._people, self._plan.terms.state_pension
        retirees, self._retirees = self._retirees, []
        of_state = state.amount * people.market.prices
        for row, retiring, pension in () if plan.roll.benefit.pays_lump_sum else retirees:
            if not people.cohorts[row].wage:
                continue
            age = self._age(row)
            rate: Array | float = 0.0
            if retiring is not None:
                if pension is None:
                    income = people["income"][row] + of_state * (age < state.age)
                else:
                    income = pension * self._log.year_growth + of_state
                rate = ratio(income, people.wage(row, age))
            self._log.note_event("replacement_rate", rate, retiring, 0.05)

    def _move(
        self, row: int, share: Array, amounts: Mapping[str, Array], status: Array | int
    ) -> None:
        if not 0 <= share.min() <= share.max() <= 1:
            raise InputError(
                f"funds.{self._plan.name}.members.retirement: the policy retired shares from "
                f"{share.min()} to {share.max()} at age {self._age(row)}, outside 0 to 1."
            )
        people = self._people
        arriving = people.entered[row] * share * (status == DRAWING_DOWN)
        target = self._plan.move(row, share, "pensioner", amounts)
        np.putmask(people.status[target], arriving > 0, DRAWING_DOWN)
        self._drawing[target] = self._drawing.get(target, 0) + np.outer(
            [1, self._age(row)], arriving
        )

    def _age(self, row: int) -> int:
        return self._people.year - int(self._people.birth_year[row])
