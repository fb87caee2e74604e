"""The terms on which a fund's defined-benefit rights become personal capitals."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from alm_abm.contracts.terms import FundingRatio, Share
from alm_abm.contracts.wtp import by_age
from alm_abm.contracts.wtp.by_age import ByAge
from alm_abm.settings import Idle, Scene, SettingError, Settings

_FIRST_CALENDAR_YEAR = 1000


class Priority(Settings):
    """One target of the priority rules. It gets what the earlier ones have left, up to its size."""

    to: Literal["own-funds", "capitals", "reserve", "compensation"]
    """Own funds stay with the fund, outside the capitals and the reserve."""
    up_to: float = Field(ge=0, le=10)
    """With what it got earlier, as a share of the provisions; for the reserve, of the assets.
    Compensation is never more than the loss."""


class Compensation(Settings):
    """What workers get because uniform premiums and accrual end."""

    wage_growth: float | None = Field(None, ge=-0.1, le=0.2)
    """The yearly rise in wages with which their loss is worked out. Absent: the market's mean."""
    loss: ByAge | None = None
    """The loss by age as a share of the wage, like `lifecycle.exposure`. Absent: worked out."""
    premium_years: int = Field(0, ge=0, le=50)
    """Over so many years, extra premiums pay those who stay what the assets have not."""

    @field_validator("loss", mode="plain")
    @classmethod
    def _check_loss(cls, given: Any) -> ByAge | None:
        return None if given is None else by_age.checked(given, 10)

    def idle_keys(self, scene: Scene) -> Idle:
        """Only workers lose."""
        yield not scene.has_actives, "*", "without active members"
        yield self.loss is not None, "wage_growth", "as the loss is given"


class ValueBased(Settings):
    """The risk-neutral run of the closed fund on which the value-based method rests."""

    funding_ratios: tuple[Annotated[float, Field(gt=0, le=10)], ...] = Field(
        (0.9, 1.0, 1.1, 1.2, 1.35, 1.5, 2.0), min_length=1, max_length=40
    )
    """The fund is run from each. A path's own ratio is interpolated, and the ends hold."""
    paths: int = Field(2048, ge=1, le=100_000)
    """The paths of that run."""
    years: int = Field(60, ge=1, le=120)
    """Its length. Later payments get no further indexation or cuts."""
    floor: Share = 0.95
    """Everyone gets at least this share of what the standard method gives."""


class Conversion(Settings):
    """How accrued rights are turned into capitals (invaren), at each path's own funding ratio."""

    year: int = Field(0, ge=0, le=2400)
    """When: in years from the start, or as a calendar year."""
    method: Literal["standard", "value-based"] = "standard"
    """Spread the surplus or deficit by a formula, or value the rights under the old rules."""
    spread_years: int = Field(10, ge=1, le=120)
    """The standard method gives payments from so many years ahead a full share; 1 is pro rata."""
    ramp: Literal["h+1", "h"] = "h+1"
    """Before that, a payment h years ahead gets this over `spread_years`. Which of the two the
    law means was not checked."""
    minimum_funding_ratio: FundingRatio = 0.9
    """A path below this is too poor to convert."""
    too_poor: Literal["wait", "cut"] = "wait"
    """It keeps the old contract and tries again each year, or cuts rights to reach the minimum."""
    priorities: tuple[Priority, ...] | None = Field(None, max_length=20)
    """Who is served first (voorrangsregels); the capitals get the rest. Absent: capitals to 100%,
    the reserve to 1%, compensation to 2.4%, capitals to 107%, and the reserve to 5% or its cap."""
    compensation: Compensation = Compensation()
    value_based: ValueBased = ValueBased()

    @model_validator(mode="after")
    def _check_priorities(self) -> Self:
        sizes: dict[str, float] = {}
        for place, target in enumerate(self.priorities or ()):
            key = f"priorities.{place}.up_to"
            if target.up_to < sizes.get(target.to, 0):
                raise SettingError(
                    key,
                    f"got {target.up_to:g}, which cannot be met, as an earlier rule gives "
                    f"'{target.to}' {sizes[target.to]:g} already. Give the total so far.",
                )
            sizes[target.to] = target.up_to
            poorest = self.minimum_funding_ratio or 1
            taken = sum(x * (poorest if to == "reserve" else 1) for to, x in sizes.items())
            if "capitals" not in sizes and taken >= poorest:
                raise SettingError(
                    key,
                    f"got {target.up_to:g}, which cannot be met: at a funding ratio of "
                    f"{poorest:.0%} it leaves nothing for the capitals. It is a share (0.02 is "
                    "2%); lower it, or put the capitals first.",
                )
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Each method has keys of its own."""
        yield (
            scene.years < self.year < _FIRST_CALENDAR_YEAR,
            "*",
            "as the run ends before that year",
        )
        yield self.method == "standard", "value_based", "with the standard method"
        unfloored = self.method != "standard" and not self.value_based.floor
        yield unfloored, "spread_years ramp", "with the value-based method and no floor"
        served = self.priorities is None or any(p.to == "compensation" for p in self.priorities)
        unpaid = not (served or self.compensation.premium_years)
        yield unpaid, "compensation", "as neither a priority rule nor premiums pay it"

    def years_ahead(self, start_year: int) -> int:
        """Its year, counted from the start of the run."""
        return max(self.year - start_year, 0) if self.year >= _FIRST_CALENDAR_YEAR else self.year

    def targets(self, cap: float) -> tuple[Priority, ...]:
        """The priority rules, for a reserve with a cap."""
        if self.priorities is not None:
            return self.priorities
        return (
            Priority(to="capitals", up_to=1),
            Priority(to="reserve", up_to=min(0.01, cap)),
            Priority(to="compensation", up_to=0.024),
            Priority(to="capitals", up_to=1.07),
            Priority(to="reserve", up_to=min(0.05, cap)),
        )
