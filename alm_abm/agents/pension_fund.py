"""The PensionFund agent."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mesa
import numpy as np

from alm_abm.agents.worker import Worker
from alm_abm.arrays import Array, everywhere
from alm_abm.books.fund import FundBooks
from alm_abm.contracts.decisions import Directive, Portfolio, Proposal
from alm_abm.contracts.observations import AccrualView, BalanceSheet, YearlyFlows
from alm_abm.contracts.records import Memory
from alm_abm.contracts.world import World
from alm_abm.errors import InputError
from alm_abm.scenario.fund_setup import FundSetup


class PensionFund(mesa.Agent):  # type: ignore[type-arg, no-untyped-call, unused-ignore]
    """Asks its policies how to index, what to charge and how to invest, and keeps the books."""

    def __init__(self, model: Any, world: World, setup: FundSetup) -> None:
        super().__init__(model)
        self.world, self.setup, self.name, self.policies = world, setup, setup.name, setup.policies
        self.books = books = FundBooks(setup.charter, world)
        books.opening_portfolio, books.opening_flows = self._opening_portfolio, self._opening_flows
        books.announce_rows(lambda row: Worker(model, books, setup.policies, row))
        self.proposal = Proposal(books.holdings.portfolio)
        self._wanted, self._model = self.proposal.portfolio, model
        self._memory = {
            d: world.memory(self.name, d) for d in ("allocation", "indexation", "premium", "board")
        }

    @property
    def is_called(self) -> bool:
        """Whether the Regulator demands a payment or a cut at once."""
        return any(d.kind in {"payment", "cut"} for d in self.books.board.directives)

    def sheet(self) -> BalanceSheet:
        """The fund as it stands."""
        return self.books.sheet()

    def settle(self) -> None:
        """Admit, index or cut, accrue, and exchange premiums and benefits, as the date requires."""
        world, books, sponsor = self.world, self.books, self._model.sponsors.get(self.name)
        if world.is_turn_of_year and world.year:
            books.admit()
            books.index(self.policies.indexation.index(self.sheet(), self._memory["indexation"]))
        books.apply_cuts()
        if world.is_turn_of_year:
            books.accrue(partial(self._premium, self._memory), books.board.take("premium_floor"))
        books.settle(sponsor and sponsor.pay_demands)
        if world.is_turn_of_year:
            if board := self.policies.board:
                books.refund(board.refund(self.sheet(), self._memory["board"]))
            books.flows = replace(books.flows, expected_indexation=self._expected_indexation())

    def bear_default(self) -> None:
        """Close the plan where the sponsor has just failed."""
        if (firm := self.books.firm) and firm.defaulting is not None:
            self.books.bear_default(firm.defaulting)

    def propose(self) -> None:
        """Make any cut that is due, then ask the allocation policy, within the fund's limits."""
        books = self.books
        books.apply_cuts()
        if self.world.is_final:
            self.proposal = Proposal(books.holdings.portfolio)
            return
        proposal = self.policies.allocation.propose(self.sheet(), self._memory["allocation"])
        self._wanted = proposal.portfolio
        if not math.isfinite(self._wanted.invested.sum()):
            raise InputError(
                f"funds.{self.name}.allocation: the policy proposed an amount that is not finite "
                f"in year {self.world.market.time:.4g}."
            )
        allowed = books.holdings.reachable(self._wanted)
        allowed = allowed if everywhere(books.live) else allowed * books.live
        self.proposal = Proposal(allowed, proposal.promise)

    def trade(self) -> None:
        """Buy the proposal, within the directives."""
        books, target = self.books, self.proposal.portfolio
        limits = books.board.take("risk_limit")
        for directive in limits:
            target = directive.limit(target)
        if limits:  # matching bonds too must be backed by assets
            target = books.holdings.allowed(target)
        books.log.note_trade(self._wanted, target, books.holdings.balance(), limits, books.live)
        books.holdings.trade(target)

    def record(self) -> None:
        """Write down the period."""
        self.books.record()

    def follow_market(self) -> None:
        """Take the period's returns, and revalue."""
        self.books.follow_market()

    def _expected_indexation(self) -> Array:
        """What the policy would grant after a year of expected inflation."""
        world, memory = self.world, self.world.scratch(self._memory["indexation"])
        inflation = np.full(world.market.paths, np.expm1(world.beliefs.inflation.mean))
        return self.policies.indexation.index(replace(self.sheet(), inflation=inflation), memory)

    def _premium(self, memories: Mapping[str, Memory], accrual: AccrualView) -> Array:
        premium = self.policies.premium.premium(accrual, memories["premium"])
        board = self.policies.board
        return board.steer(premium, accrual.sheet, memories["board"]) if board else premium

    def _opening_portfolio(self) -> Portfolio:
        memory = self.world.scratch(self._memory["allocation"])
        return self.books.holdings.allowed(
            self.policies.allocation.propose(self.sheet(), memory).portfolio
        )

    def _opening_flows(
        self, findings: Mapping[str, Any], floors: Sequence[Directive]
    ) -> YearlyFlows:
        books = FundBooks.on_paper(self.setup.charter, self.world.market, self.world.beliefs)
        books.board.findings.update(findings)
        memories = {key: self.world.scratch(memory) for key, memory in self._memory.items()}
        books.accrue(partial(self._premium, memories), floors)
        flows = books.flows
        books.release()
        return flows
