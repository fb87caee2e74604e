"""What a fund owes: the rights' value, and their indexation and cuts."""

import numpy as np

from alm_abm.actuarial.ladder import Ladder, Valuation
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.books.attribution import Attribution
from alm_abm.books.log import FundLog
from alm_abm.books.membership import Membership
from alm_abm.books.plan_year import YearBook
from alm_abm.contracts.world import Noticeboard
from alm_abm.schemes import Account


class Liabilities(Membership):
    """The side of a fund's books that concerns the rights. `FundBooks` opens it."""

    board: Noticeboard
    log: FundLog
    plan_year: YearBook
    _causes: Attribution | None
    _highest_liability: Array
    _purchasing_power: Array
    """Rights over fully indexed rights, as of the last indexation decision."""

    def index(self, rate: Array) -> None:
        """Grant a year's indexation, within the directives."""
        sheet, rate = self.sheet(), rate * self.live
        for directive in self.board.take("indexation_limit"):
            rate = np.minimum(rate, directive.amount(np.inf))
        self._put_down_to("members")
        granted = [account.index(rate, sheet) for account in self.accounts.values()]
        self._put_down_to("indexation")
        rate = next((own for own in granted if own is not None), rate)
        self._keep(np.where(self.live, (1 + rate) / (1 + sheet.inflation), 1.0))
        self._indexed_prices, self._inflation = self.world.market.prices, self._nothing
        self.log.note_indexation(rate, sheet.inflation, self.live)

    def apply_cuts(self) -> None:
        """Carry out the cuts that have been ordered. Each is sized to fill the same gap."""
        if orders := self.board.take("cut"):
            self.cut(np.max([order.amount(0.0) for order in orders], axis=0))

    def cut(self, share: Array) -> None:
        """Cancel a share of all rights."""
        for key, account in self.accounts.items():
            account.cut(share)
            if type(account).cut is Account.cut and account.ladders() and share.any():
                self.world.records.scope(self.name).note(
                    f"the account of schemes.{key} defines no `cut`, so its payments stay whole "
                    "where the results count a cut."
                )
        if self._causes:
            self._causes.note_cut(share)
        self._keep(1 - share)
        self.plan_year.kept = self.plan_year.kept * (1 - share)
        self.log.note_cut(share)
        self._value(self._current_ladders())

    def note_fall(self, share: Array) -> None:
        """Count as a cut that pensions which are no promise have fallen by a share."""
        self.log.note_fall(share)

    def _put_down_to(self, cause: str) -> None:
        if self._causes:
            self._causes.revalue(cause)

    def _keep(self, share: Array | float) -> None:
        self._purchasing_power = self._purchasing_power * share
        self._missed = ratio(1, self._purchasing_power, otherwise=1.0) - 1

    def _current_ladders(self) -> list[Ladder]:
        return [ladder for account in self.accounts.values() for ladder in account.ladders()]

    def _value(self, ladders: list[Ladder]) -> None:
        self._ladders, self.valuation = ladders, Valuation(ladders, self.world.market)
        liability = self.valuation.liability()
        self._highest_liability = np.maximum(self._highest_liability, liability)
        self.live: Mask = liability > self.settings.wind_up_below * self._highest_liability

    def _revalue_changes(self) -> None:
        if [*map(id, ladders := self._current_ladders())] != [*map(id, self._ladders)]:
            self._value(ladders)
