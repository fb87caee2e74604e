"""The pensions of each birth year and status, under whatever contract pays them."""

from collections import defaultdict

import numpy as np

from alm_abm.actuarial.population import span
from alm_abm.arrays import Array, Mask, ratio, up_to
from alm_abm.books.closing import Closing
from alm_abm.books.membership import Membership
from alm_abm.contracts.records import Recorder
from alm_abm.schemes._groups import groups

WEATHER = ("p05", "median", "p95")
#: A smaller fall is rounding, and no cut.
_ROUNDING = 1e-7
_BAD, _MEDIAN = 0.05, 0.5


class PensionLog:
    """Adds up by row, and records by group. The state pension is no part of any figure."""

    def __init__(self, books: Membership) -> None:
        self._books, self._people, self._world = books, books.people, books.world
        self._sums: dict[str, Array] = {}
        self._room = len(books.people)
        self._spreads: dict[int, Array] = defaultdict(
            lambda: np.zeros((2, books.world.market.paths))
        )
        """By opening pensioners' birth year: the spread of the yearly change, and its weight."""
        for row, cohort in enumerate(books.people.cohorts):
            if cohort.status == "pensioner":
                self._sum("last")[row] = cohort.rights

    def note_year(self) -> None:
        """The year's payments are made."""
        people, market, state = self._people, self._world.market, self._books.terms.state_pension
        if self._room < len(people):
            self._room = len(people) + 32
            self._sums = {
                name: np.pad(sums, ((0, self._room - len(sums)), (0, 0)))
                for name, sums in self._sums.items()
            }
        rows = span(people.alive & people.retired.any(axis=1))
        retired = people.has_retired(rows)
        of_state = (people.ages[rows, None] >= state.age) * (state.amount * market.prices) * retired
        if self._world.risk_neutral:
            self._sum("state")[rows] += of_state * people.count[rows] / market.cash
            rows = span(people.alive)
            self._sum("premiums")[rows] += people["outlay"][rows] * people.count[rows] / market.cash
        if self._world.records.summarised and not self._books.roll.benefit.pays_lump_sum:
            rows = span(people.alive & people.retired.any(axis=1))
            pensions = people["income"][rows] * retired - of_state
            np.putmask(pensions, pensions < _ROUNDING * of_state, 0)
            self._note_pensions(rows, pensions, retired)

    def close(self) -> None:
        """The run is over."""
        people = self._people
        if self._world.risk_neutral:
            self._record_values()
        if not self._world.records.summarised:
            return
        to_come = people.count * (people.survival[:, 1:] * self._pay_out_years()).sum(1)[:, None]
        fund = self._world.records.scope(self._books.name)
        for record, rows in groups(self._books):
            sums = defaultdict(
                lambda: np.zeros(1), {k: x[rows].sum(0) for k, x in self._sums.items()}
            )
            record.final("members", people.entered[rows].sum(axis=0))
            record.frequency("pay_out_in_run", sums["lived"], sums["lived"] + to_come[rows].sum(0))
            if sums["lived"].any():
                self._record_pensions(record, rows[0], sums)
                for scope in (record, fund):
                    if sums["years"].any():
                        scope.frequency("pension_cut_frequency", sums["cuts"], sums["years"])
                    if sums["cuts"].any():
                        scope.frequency("pension_cut_size", sums["cut_sizes"], sums["cuts"])

    def _sum(self, name: str) -> Array:
        if name not in self._sums:
            self._sums[name] = np.zeros((self._room, self._world.market.paths))
        return self._sums[name]

    def _note_pensions(self, rows: slice, pensions: Array, retired: Mask) -> None:
        people, prices = self._people, self._world.market.prices
        heads, real = people.count[rows] * retired, pensions / prices
        joined = people.entered[rows] * retired
        new = np.maximum(joined - self._sum("started")[rows], 0)
        self._sum("started")[rows] += new
        self._sum("first")[rows] += new * real
        self._sum("lived")[rows] += heads
        self._sum("real")[rows] += heads * real
        if "risk_result" in people:
            self._sum("riskless")[rows] += heads * (real - people["risk_result"][rows] / prices)
        # Newcomers change a row's mean pension, though nobody's own has changed.
        last = self._sum("last")[rows]
        heads *= (last > 0) & ((new <= _ROUNDING * joined) | (not self._world.year))
        change = ratio(pensions, last, 1.0) - 1
        cuts = heads * (change < -_ROUNDING)
        self._sum("years")[rows] += heads
        self._sum("cuts")[rows] += cuts
        self._sum("cut_sizes")[rows] -= cuts * change
        last[:] = pensions
        if self._world.year:
            self._note_spreads(rows, change, heads)

    def _note_spreads(self, rows: slice, change: Array, heads: Array) -> None:
        """This year's median less 5th percentile, with each path's influence for the error."""
        people, by_birth_year = self._people, defaultdict(list)
        for place, cohort in enumerate(people.cohorts[rows]):
            if cohort.status == "pensioner" and cohort.count:
                by_birth_year[int(people.birth_year[rows.start + place])].append(place)
        for born, own in by_birth_year.items():
            weights = heads[own].sum(axis=0)
            if (known := weights > 0).any():
                changes = (change[own] * heads[own]).sum(axis=0)[known] / weights[known]
                spread = _percentile(changes, _MEDIAN) - _percentile(changes, _BAD)
                weight = weights[known].mean()
                self._spreads[born][0, known] += weight * spread
                self._spreads[born][1, known] += weight

    def _pay_out_years(self) -> Array:
        people = self._people
        ages = people.ages[:, None] + np.arange(1, people.survival.shape[1])
        drawing = people.retired.all(axis=1, keepdims=True)
        return 1.0 * (drawing | (ages >= self._books.terms.retirement_age))

    def _record_pensions(self, record: Recorder, row: int, sums: dict[str, Array]) -> None:
        record.distribution("first_pension", ratio(sums["first"], sums["started"], np.nan), WEATHER)
        record.distribution("mean_pension", ratio(sums["real"], sums["lived"], np.nan), WEATHER)
        if not sums["real"].any():
            return
        if "riskless" in self._sums and self._books.converted is not None:
            record.distribution(
                "riskless_pension", ratio(sums["riskless"], sums["lived"], np.nan), ()
            )
            record.gap("expectation_measure", "mean_pension", _MEDIAN, "riskless_pension")
        cohort, name = self._people.cohorts[row], "risk_measure"
        if cohort.status == "pensioner" and cohort.count:
            if (spread := self._spreads.get(int(self._people.birth_year[row]))) is not None:
                record.frequency(name, *spread)
            name = "long_term_risk_measure"
        record.gap(name, "mean_pension", _BAD, "mean_pension", sign=-1)

    def _record_values(self) -> None:
        books, people, cash = self._books, self._people, self._world.market.cash
        net = Closing.of(books).members * people.count / cash - self._sum("state")[: len(people)]
        net[: len(books.stakes)] += books.stakes[: len(people)]
        for record, rows in groups(books):
            record.market_value("net_benefit", net[rows].sum(axis=0))
            record.market_value("pensions_value", (net[rows] + self._sum("premiums")[rows]).sum(0))


def _percentile(values: Array, level: float) -> Array:
    """Values whose mean is a percentile, and whose standard error is the percentile's."""
    step = min(0.8 * level, len(values) ** (-1 / 3) / 2)
    low, value, high = np.quantile(values, [level - step, level, level + step])
    below = up_to(values, value, high - low)
    spread: Array = value + (below.mean() - below) * (high - low) / (2 * step)
    return spread
