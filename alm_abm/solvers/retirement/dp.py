"""Retirement and annuitization by backward induction on grids.

Scaling all amounts together changes no decision. So a retiree's state is the rate, the pot in
years of withdrawals, and the two `State.shares`; a worker's is the rate, and the pot, DB pension
and state pension in wages. The retirees are solved first, once for every retirement age.

Certainty equivalents are interpolated by splines and integrated by Gauss–Hermite. The error is the
change from a coarser grid.
"""

from dataclasses import dataclass, replace

import numpy as np

from alm_abm.arrays import Array, Mask
from alm_abm.solvers.cache import cached
from alm_abm.solvers.diagnostics import Diagnostics
from alm_abm.solvers.retirement import grids
from alm_abm.solvers.retirement.returns import PotReturns
from alm_abm.solvers.retirement.rules import Rules
from alm_abm.solvers.retirement.worker import State, WorkerClass

METHOD = "grid dynamic programming"
#: A solution whose value moves by more than this share on a coarser grid has not converged.
TOLERANCE = 0.01
ONE = np.ones(())


@dataclass(frozen=True)
class RetireeTables:
    """The log of the value of drawing down one more year over that of annuitizing now."""

    axes: tuple[Array, Array, Array, Array]
    waiting: Array
    """By age, rate, years of withdrawals, and the two shares."""
    waiting_when_new: Array
    """By age, rate and the two shares, in the year of retiring. Its values count, not just their
    signs, so it has the finer axes below."""
    axes_when_new: tuple[Array, Array, Array]

    def freedom(self, year: int, retiree: State) -> Array:
        """A new retiree's value over that of annuitizing now, `year` years after the first age."""
        points = (retiree.rate, *retiree.shares())
        waiting = grids.look_up(self.waiting_when_new[year], self.axes_when_new, points)
        gain: Array = np.exp(np.maximum(waiting, 0) * (retiree.wealth > 0), dtype=float)
        return gain


@dataclass(frozen=True)
class GridRules(Rules):
    """Decisions looked up in tables."""

    retirees: RetireeTables
    axes: tuple[Array, Array, Array]
    """The rate, and the pot and the DB pension in wages."""
    state_pensions: Array
    """The last axis at each age. Its nodes grow as a person's state pension in wages does."""
    reservation_wage: Array
    """By age and the four axes: the pay, in wages, that just keeps one at work this year."""
    first_values: Array
    """Certainty equivalents at the first age, in wages."""

    def freedom(self, age: int, retiree: State) -> Array:
        """What the freedom to delay the annuity multiplies a new retiree's value by."""
        return self.retirees.freedom(age - self.workers.first_age, retiree)

    def covers(self, worker: State) -> Mask:
        """Whether a worker's amounts, as at the first age, lie within the grid."""
        _, wealth, pensions = self.axes
        return np.asarray(
            (worker.wealth <= wealth[-1] * worker.income)
            & (worker.pension <= pensions[-1] * worker.income)
            & (worker.state_pension <= self.state_pensions[:, -1].min() * worker.income)
        )

    def certainty_equivalent(self, person: State) -> float:
        """The value, from the first age on, of one person who is a year younger today."""
        workers, (rates, wealth, pensions) = self.workers, self.axes
        new_rates, growth, weights = PotReturns(workers).quadrature(person.rate[None], 15, 21)
        then = workers.after_work(workers.first_age - 1, person, new_rates[0], growth[0])
        values = self.first_values
        for nodes, amount in (self.state_pensions[0], then.state_pension), (pensions, then.pension):
            values = values @ grids.spline_weights(nodes, (amount / then.income)[None])[0]
        by_wealth = grids.spline_weights(rates, then.rate) @ values
        to_wealth = grids.spline_weights(wealth, then.wealth / then.income)
        outcomes = np.einsum("kw,klw->kl", by_wealth, to_wealth)
        return float(then.income * workers.equivalent(np.sum(weights * workers.power(outcomes))))

    def _retires(self, age: int, worker: State) -> Mask:
        year, wage = age - self.workers.first_age, worker.income
        amounts = (worker.wealth / wage, worker.pension / wage, worker.state_pension / wage)
        axes = (*self.axes, self.state_pensions[year])
        return grids.look_up(self.reservation_wage[year], axes, (worker.rate, *amounts)) >= 1

    def _annuitizes(self, age: int, retiree: State) -> Mask:
        points = (retiree.rate, retiree.wealth / retiree.income, *retiree.shares())
        waiting = self.retirees.waiting[age - self.workers.first_age]
        return grids.look_up(waiting, self.retirees.axes, points) <= 0


@cached
def solve_on_grids(workers: WorkerClass, person: State | None = None) -> GridRules:
    """The rules of a whole class, or finer ones for a person a year below its first age."""
    levels = (1.5, 1.0) if person else (1.2, 0.7)
    fine, coarse = (_solve(workers, person, fineness) for fineness in levels)
    person = person or workers.typical
    error = abs(coarse.certainty_equivalent(person) / fine.certainty_equivalent(person) - 1)
    return replace(fine, diagnostics=Diagnostics(METHOD, error, error < TOLERANCE))


def _solve(workers: WorkerClass, person: State | None, fineness: float) -> GridRules:
    rates = grids.rate_nodes(workers.beliefs, round(13 * fineness))
    wealth = grids.amount_nodes(5, round(36 * fineness), tail=[1000])
    pensions: Array = np.zeros(1)
    if workers.defined_benefit:
        pensions = grids.amount_nodes(0.4, round(14 * fineness), tail=[20])
    if person is None:
        first = grids.amount_nodes(0.3, round(11 * fineness), tail=[20])
    else:
        then = workers.after_work(workers.first_age - 1, person, person.rate, ONE)
        first = (then.state_pension / then.income)[None]
    drift = np.cumsum(workers.state_pension_growth - workers.wage_growth[:-1])
    state_pensions = np.outer(np.exp([0, *drift]), first)
    # Wages play no part once retired, so classes that differ only in them share these tables.
    retired = replace(workers, wage_growth=np.zeros(0), contribution_rate=0.0)
    retirees = _solve_retirees(retired, rates, fineness)
    axes = (rates, wealth, pensions)
    tables = _solve_workers(workers, retirees, axes, state_pensions, fineness)
    return GridRules(workers, Diagnostics(METHOD, 0.0), retirees, axes, state_pensions, *tables)


@cached
def _solve_retirees(workers: WorkerClass, rates: Array, fineness: float) -> RetireeTables:
    years = grids.amount_nodes(10, round(32 * fineness))
    count = round((9 if workers.defined_benefit else 15) * fineness)
    own_shares = grids.share_nodes(count) if workers.defined_benefit else np.ones(1)
    axes = (rates, years, own_shares, grids.share_nodes(count))
    rate, pot, own, state = np.ix_(*axes)
    withdrawal = own * (1 - state)
    now = State(rate, pot * withdrawal, withdrawal, (1 - own) * (1 - state), state)
    # The same grid with a year's more indexation; the expectation moves the rate and the pot.
    later = workers.after_drawing(workers.first_age, now, rate, ONE)
    later = later._replace(wealth=now.wealth, income=now.income)
    later_own, later_state = (share[0, 0] for share in later.shares())
    to_own = grids.spline_weights(axes[2], later_own[:, 0])
    to_state = grids.spline_weights(axes[3], later_state)
    expect = grids.Expectation(workers, rates, years, np.maximum(years - 1, 0), fineness)

    waiting = np.zeros((len(workers.ages), *now.shape))
    when_new = np.zeros_like(waiting[:, :, 0])
    choices = workers.ages[:-1] if workers.may_delay else ()
    for year, age in reversed(list(enumerate(choices))):
        then, gain = later, np.maximum(waiting[year + 1], 0)
        if workers.pooled:  # the withdrawal is set anew, which moves the state off the grid
            price = workers.withdrawal_price(age + 1, rate)
            wealth = later.wealth * workers.inheritance(age)
            then = later._replace(wealth=wealth, income=wealth / price)
            gain = grids.look_up(gain, axes, (rate, price, *then.shares()))
        else:
            gain = np.einsum("uvs,rxus->rxuv", to_state, to_own @ gain, optimize=True)
        values = workers.equivalent(workers.annuitized(age + 1, then)) * np.exp(gain.clip(min=0))
        weight = workers.year_weight(age)
        drawing = weight * workers.drawing(age, now) + (1 - weight) * expect(values)
        advantage = np.log(drawing / workers.annuitized(age, now)) / workers.exponent
        waiting[year] = np.maximum(advantage, -0.25)  # running dry is infinitely bad
        to_new = grids.spline_weights(years, workers.withdrawal_price(age, rates))
        when_new[year] = np.einsum("rx,rxuv->ruv", to_new, waiting[year])
    finer = [
        grids.share_nodes(5 * len(nodes) - 4) if len(nodes) > 1 else nodes for nodes in axes[2:]
    ]
    to_own, to_state = map(grids.spline_weights, axes[2:], finer)
    when_new = (to_own @ when_new @ to_state.T).astype(np.float32)
    return RetireeTables(axes, waiting.astype(np.float32), when_new, (rates, finer[0], finer[1]))


def _solve_workers(
    workers: WorkerClass,
    retirees: RetireeTables,
    axes: tuple[Array, Array, Array],
    state_pensions: Array,
    fineness: float,
) -> tuple[Array, Array]:
    """Reservation wages at each age before the last, and the values at the first."""
    rates, wealth, pensions = axes
    expect = grids.Expectation(workers, rates, wealth, wealth + workers.contribution_rate, fineness)

    def retiring(year: int) -> Array:
        rate, pot, pension, state_pension = np.ix_(*axes, state_pensions[year])
        age = workers.ages[year]
        retiree = workers.retire(age, State(rate, pot, ONE, pension, state_pension))
        value = workers.equivalent(workers.annuitized(age, retiree))
        return value * retirees.freedom(year, retiree)

    last = len(workers.ages) - 1
    values = retiring(last)
    reservation = np.empty((last, *values.shape), dtype=np.float32)
    for year in reversed(range(last)):
        age = workers.ages[year]
        then = workers.after_work(age, State.of(0, 0, 1, pensions, 0), ONE, ONE)
        # Restate next year's values in this year's wages, at the pension then accrued.
        values = grids.spline_weights(pensions, then.pension / then.income) @ values
        to_wealth = grids.spline_weights(wealth, wealth * workers.inheritance(age) / then.income)
        values = then.income * np.einsum("vw,rwps->rvps", to_wealth, values, optimize=True)
        weight = workers.year_weight(age)
        later, retired = (1 - weight) * expect(values), retiring(year)
        limits = np.sort(workers.power([0.05, 3.0]))  # only the side of 1 matters that far out
        needed = np.clip((workers.power(retired) - later) / weight, *limits)
        reservation[year] = workers.equivalent(needed)
        values = np.maximum(retired, workers.equivalent(weight + later))
    return reservation, values
