"""What the models of longevity share: their settings, and their indices on each path."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from alm_abm.actuarial.life_table import AGES, LifeTable
from alm_abm.actuarial.mortality import LAST_AGE, Mortality
from alm_abm.actuarial.population import Population
from alm_abm.actuarial.trend import INDICES, SEXES, Closure, Trend, TrendTable, expansion, hazards
from alm_abm.arrays import Array
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline
from alm_abm.decrements import Decrement
from alm_abm.errors import InputError
from alm_abm.market.given_path import in_force
from alm_abm.settings import SettingError, Settings

ByAge = Annotated[
    tuple[Annotated[float, Field(ge=-30, le=30)], ...], Field(min_length=1, max_length=len(AGES))
]
#: The standard deviation of a pensioner's log death rate up to which the expansion is within 1%.
_WIDEST = 0.3
_PENSIONER = 65


class Parameters(Settings):
    """One index κ, which adds `a` + `b`·κ to the log death rate at each age."""

    a: ByAge | None = None
    """For each age from `first_age` on."""
    b: ByAge | None = None
    """For the same ages."""
    kappa: float = Field(0.0, ge=-1e4, le=1e4)
    """The index in `year`."""
    drift: float | None = Field(None, ge=-100, le=100)
    """What is added to the index each year."""
    volatility: float | None = Field(None, ge=0, le=100)
    """The standard deviation of its yearly shock."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if self.a and len(self.a) != len(self.b or ()):
            raise SettingError(
                "b", f"has {len(self.b or ())} ages, but `a` has {len(self.a)}. Give each the same."
            )
        return self


class Longevity(Decrement):
    """A model of death rates that revises the life table, and makes it differ by path."""

    closure: Closure | None = None
    """Death rates above the last age of `a`: the same as there, or with its trend in log odds.
    Absent: `flat` if that age is 100 or more.
    """

    def trend(self, table: LifeTable, start_year: int) -> tuple[Trend, list[str]]:
        """The parameters, and what the user should know of them."""
        raise NotImplementedError

    def life_table(self, table: LifeTable, mortality: Mortality, start_year: int) -> TrendTable:
        """The central rates."""
        if isinstance(table, TrendTable):
            raise InputError("the fund already has a model of longevity. Remove one of them.")
        trend, notes = self.trend(table, start_year)
        for index in (index for own in trend.indices.values() for index in own):
            if (last := trend.first_age + len(index.b) - 1) > LAST_AGE:
                raise SettingError("first_age", f"puts the last `b` at age {last}, beyond 120.")
            yearly = np.abs(index.b).max() * np.array([abs(index.drift), index.volatility])
            if yearly.max() > 0.5:
                raise InputError(
                    f"`b` times `drift` or `volatility` moves a death rate by {yearly.max():.0%} a "
                    "year, where 2% is usual. Check that they belong to the same scale."
                )
        kept = () if self.replaces_table else table.facts.get("notes", ())
        return trend.table(table, mortality, start_year, [*kept, *notes])

    def build(self, context: FundOutline) -> Decrement:
        """Warn of indices that stray too far for the valuation's expansion."""
        table = context.life_table
        assert isinstance(table, TrendTable)
        decay = table.persistence[:, None] ** np.arange(context.years)
        covariance = (table.shocks @ table.shocks.T) * (decay @ decay.T)
        loadings = table.loadings[:, :, _PENSIONER:91]
        spread = np.sqrt(np.einsum("sia,ij,sja->sa", loadings, covariance, loadings).max())
        if spread > _WIDEST:
            context.note(
                f"by the end, pensioners' log death rates have a standard deviation of "
                f"{spread:.2f}. Above {_WIDEST}, liabilities on extreme paths are inexact."
            )
        return RandomTrend()


class RandomTrend(Decrement):
    """Moves the indices of a `TrendTable`. All funds get the same shocks, under either measure."""

    calm_years: frozenset[int] = frozenset()
    """The years of the run in which a stress path stands in for the shocks."""
    revisions: dict[int, float] = Field(default_factory=dict)
    """That path's `mortality`, which the recorded life expectancy includes."""

    def realised(self, people: Population, shares: Array, memory: Memory) -> Array:
        """The year's shock comes first, and people die by the rates that it gives."""
        table = _table(people)
        if "random" not in memory:
            memory["random"] = memory.stream("longevity", shared=True)
        normals = memory["random"].standard_normal((INDICES, people.market.paths))
        normals *= round(people.market.time) not in self.calm_years
        deviations = table.persistence[:, None] * _deviations(people, memory)
        memory["deviations"] = deviations = deviations + table.shocks @ normals
        factor = in_force(self.revisions, round(people.market.time))
        memory.record.distribution("life_expectancy_at_65", _expectancy(people, deviations, factor))
        if not len(moving := _moving(table)):
            return shares
        loadings = table.loadings[_sexes(people), :, np.minimum(people.ages, LAST_AGE)]
        dying: Array = 1 - (1 - shares) ** np.exp(loadings[:, moving] @ deviations[moving])
        return dying

    def expected(self, people: Population, memory: Memory) -> tuple[Array, Array] | None:
        """Each path's best estimate: its indices go on from where they are, without shocks."""
        table, ahead = _table(people), np.arange(people.survival.shape[1] - 1)
        if "deviations" not in memory or not len(moving := _moving(table)):
            return None
        ages = np.minimum(people.ages[:, None] + ahead, LAST_AGE)
        loadings = table.loadings[_sexes(people)[:, None], moving[:, None, None], ages]
        loadings *= table.persistence[moving, None, None] ** (ahead + 1)
        central = people.outlook[0][0] if people.outlook else people.survival
        return expansion(central, loadings, memory["deviations"][moving])


def _table(people: Population) -> TrendTable:
    assert isinstance(people.table, TrendTable)
    return people.table


def _deviations(people: Population, memory: Memory) -> Array:
    deviations: Array = memory.get("deviations", np.zeros((INDICES, people.market.paths)))
    return deviations


def _moving(table: TrendTable) -> NDArray[np.intp]:
    """The indices that are random and touch anyone."""
    return np.flatnonzero(table.shocks.any(axis=1) & table.loadings.any(axis=(0, 2)))


def _sexes(people: Population) -> NDArray[np.intp]:
    return np.array([(*SEXES, None).index(cohort.sex) for cohort in people.cohorts], dtype=np.intp)


def _expectancy(people: Population, deviations: Array, factor: float) -> Array:
    """Of those who turn 65 at this year's end, by each path's best estimate."""
    table = _table(people)
    rates = hazards(survival := table.survival(_PENSIONER, people.year + 1))
    decay = table.persistence ** np.arange(1, len(rates) + 1)[:, None]
    own = rates[:, None] * np.exp((table.loadings[2, :, _PENSIONER:].T * decay) @ deviations)
    years: Array = 0.5 + (survival[1:] > 0) @ np.exp(-factor * np.cumsum(own, axis=0))
    return years
