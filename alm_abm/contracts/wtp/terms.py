"""What the solidarity and the flexible contract have in common, and the law's limits on them."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from alm_abm.contracts.terms import Money, Share
from alm_abm.contracts.wtp import by_age
from alm_abm.contracts.wtp.by_age import ByAge
from alm_abm.contracts.wtp.conversion import Conversion
from alm_abm.settings import Idle, Scene, SettingError, Settings

_MOST = {"exposure": 20, "protection": 2, "longevity_protection": 1}


class Law(Settings):
    """The limits of the law, as far as we know them."""

    reserve: Share = 0.15
    """The most that the reserve may be of all pension assets, itself included."""
    fill: Share = 0.1
    """The most that it may take of premiums, of positive excess returns or of capital."""
    exposure: float = Field(1.5, ge=0, le=20)
    """The highest exposure where the borrowing restriction is lifted."""
    spreading_years: int = Field(10, ge=1, le=50)
    """The longest spreading of pensioners' results."""
    premium_rate: Share = 0.3
    """The tax limit on the premium, as a share of the pension base."""
    markup_share: Share = 0.35
    """The projection rate's markup is at most this share of equity's premium."""
    equity_return: float = Field(0.054, ge=0, le=0.2)
    """The parameter for equity. That premium is this less the ten-year rate."""
    conversion_ratio: float = Field(0.9, ge=0, le=10)
    """The least funding ratio at which a fund may convert."""
    conversion_floor: Share = 0.95
    """Everyone must get this share of what the standard method gives of the same money."""
    set_aside: Share = 0.05
    """The most of the assets that the reserve and compensation may take at conversion."""
    set_aside_below: float = Field(1.1, ge=0, le=10)
    """That limit holds up to this funding ratio."""


class Limit(NamedTuple):
    """A setting that the law bounds from above."""

    key: str
    words: str
    value: float
    most: float


class Lifecycle(Settings):
    """The risks that members run. Each key is a number for all ages; or ages that straight lines
    join, as `{55 = 1, 65 = 0.5}`; or bands without gaps, as `{"18-54" = 1, "55+" = 0.5}`.
    """

    exposure: ByAge = Field(default_factory=lambda: {"55": 1.0, "65": 0.5})
    """Return assets, as a share of capital."""
    protection: ByAge = Field(default_factory=lambda: {"55": 0.0, "65": 1.0})
    """The share of the pension's interest-rate risk that is offset, up to 2."""
    longevity_protection: ByAge = 0.0
    """The share of a change in the life table that the other members make good."""

    @field_validator(*_MOST, mode="plain")
    @classmethod
    def _check_values(cls, given: Any, info: ValidationInfo) -> ByAge:
        return by_age.checked(given, _MOST[str(info.field_name)])

    def idle_keys(self, scene: Scene) -> Idle:
        """Protection needs a risk."""
        yield not scene.has_rate_risk, "protection", "on returns, as interest rates do not move"
        yield "decrements" not in scene.traits, "longevity_protection", "while the table is certain"


class Reserve(Settings):
    """The reserve that cushions pensions."""

    cap: Share = 0.07
    """The most that it holds, as a share of itself and the capitals. With 0 there is none."""
    use: Share = 0.2
    """The most of it that one year may spend on keeping pensions from falling."""
    inflation_above: float | None = Field(None, ge=0, le=1)
    """It also makes good the part of a year's inflation above this. Absent: it does not."""
    premium_share: Share = 0.0
    """The share of premiums that it takes."""
    fill: Share = 0.03
    """The share that it takes of a positive excess return. The flexible contract has none."""
    levy: Share = 0.0
    """The share of capital that it takes when a variable pension starts."""
    overflow: Literal["everyone", "pensioners"] = "everyone"
    """Who gets, by capital, what exceeds the cap."""

    def idle_keys(self, scene: Scene) -> Idle:
        """Without room there is no reserve."""
        yield not self.cap, "use inflation_above premium_share fill levy overflow", "while cap is 0"
        yield not self.use, "inflation_above", "while use is 0"
        yield not scene.has_actives, "premium_share", "without active members"


class Payout(Settings):
    """How a variable pension follows the capital."""

    markup: float = Field(0.0, ge=-0.05, le=0.1)
    """What the projection rate adds to the curve. Pensions start higher, and lose it each year."""
    spreading_years: int = Field(3, ge=1, le=50)
    """Pensioners' results reach their pensions over so many years."""
    spreading: Literal["memoryless", "layers"] = "memoryless"
    """Each year takes that part of all that is left, or each result has its own equal steps."""

    def idle_keys(self, scene: Scene) -> Idle:
        """One year is no spreading."""
        yield self.spreading_years == 1, "spreading", "while spreading_years is 1"


class CapitalTerms(Settings):
    """A contract of personal capitals."""

    #: Whether each cohort earns its own portfolio, and so none may borrow.
    is_individual: ClassVar[bool] = False

    premium_rate: Share = 0.265
    """The flat premium that is saved, as a share of the pension base. Costs come on top."""
    offset: Money = 0.0
    """What is taken off the wage to give that base, in today's money. It follows wages."""
    lifecycle: Lifecycle = Lifecycle()
    payout: Payout = Payout()
    reserve: Reserve = Reserve()
    longevity: Literal["excess-return", "capital", "reserve"] = "excess-return"
    """Who bears unexpected deaths and longevity protection: everyone by exposure, everyone by
    capital, or the reserve as far as it goes."""
    conversion: Conversion = Conversion()
    legal_limits: bool = True
    """Whether settings beyond the law's limits are refused. If not, a `wtp` rule reports them."""
    traced: tuple[int, ...] | None = Field(None, max_length=200)
    """Birth years whose capital and pension are kept year by year. Absent: all, up to ten."""

    @property
    def may_borrow(self) -> bool:
        """Whether exposure may pass 100%."""
        return False

    @property
    def fixing(self) -> tuple[str, float]:
        """Which pension members take, and the load on a fixed one."""
        return "variable", 0.0

    def limits(self, law: Law) -> Iterator[Limit]:
        """The settings that a law bounds. The tax limit on premiums bars nothing."""
        reserve, exposure = self.reserve, float(by_age.at_each_age(self.lifecycle.exposure).max())
        yield Limit("reserve.cap", "the reserve's cap", reserve.cap, law.reserve)
        for key in ("premium_share", "fill", "levy") if reserve.cap else ():
            words = f"the reserve's {key.replace('_', ' ')}"
            yield Limit(f"reserve.{key}", words, getattr(reserve, key), law.fill)
        most = law.exposure if self.may_borrow else 1.0
        yield Limit("lifecycle.exposure", "the highest exposure", exposure, most)
        years = self.payout.spreading_years
        yield Limit("payout.spreading_years", "the years of spreading", years, law.spreading_years)

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        law, remedy = Law(), "or set legal_limits = false to study another law."
        for key, _, value, most in self.limits(law) if self.legal_limits else ():
            if value > most:
                restricted = key == "lifecycle.exposure" and not (
                    self.may_borrow or self.is_individual
                )
                how = "Lower it, set lift_borrowing_restriction" if restricted else "Lower it"
                reason = f"got {value:g}, above the legal limit of {most:g}. {how}, {remedy}"
                raise SettingError(key, reason)
        least = self.conversion.minimum_funding_ratio
        if self.legal_limits and least < law.conversion_ratio:
            raise SettingError(
                "conversion.minimum_funding_ratio",
                f"got {least:g}, below the legal {law.conversion_ratio:g}. Raise it, {remedy}",
            )
        for place, target in enumerate(self.conversion.priorities or ()):
            if target.to == "reserve" and target.up_to > self.reserve.cap:
                raise SettingError(
                    f"conversion.priorities.{place}.up_to",
                    f"got {target.up_to:g}, which cannot be met, as reserve.cap is "
                    f"{self.reserve.cap:g} and the legal limit {law.reserve:g}. Lower it, or "
                    "raise the cap.",
                )
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """Premiums need workers, and sharing needs something to share."""
        never = "capitals" not in scene.traits
        yield never, "*", "as the run ends before conversion.year"
        yield not scene.has_actives, "premium_rate offset", "without active members"
        yield "decrements" not in scene.traits, "longevity", "while deaths are as expected"
