"""What a fund can hold. One module a kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from alm_abm.actuarial.ladder import Valuation
from alm_abm.arrays import Array
from alm_abm.components import Component
from alm_abm.contracts.decisions import Portfolio
from alm_abm.contracts.legs import Leg
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.contracts.terms import FundOutline, Share
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.interface import Market
from alm_abm.settings import Idle, Scene

Role = Literal["return", "matching", "swap", "overlay"]
Liquidity = Literal["buffer", "listed", "unlisted"]
Rating = Literal["AAA", "AA", "A", "BBB", "high-yield"]
Category = Literal["developed", "emerging", "private", "property", "commodities"]
CurrencyGroup = Literal["developed", "emerging"]
Cost = Annotated[float, Field(ge=0, le=0.1)]


@dataclass
class Period:
    """What the market has just done."""

    market: Market
    years: float
    """The period's length."""
    cash: Array
    """The gross return on cash."""
    equity: Array
    """The gross return on the market's equity index."""
    before: Valuation
    """The fund's payments, valued at the period's start."""
    after: Valuation
    """The same payments, valued now."""
    risk_neutral: bool
    """If so, the asset must be expected to earn what cash earns."""
    normal: Callable[[str], Array]
    """The period's standard normal draw from a named stream, the same for everyone who asks."""


@dataclass(frozen=True)
class Profile:
    """How a supervisor's standard model sees 1 of an asset, beside its `legs`."""

    category: Category | None = None
    currency: tuple[CurrencyGroup, float] | None = None
    """The exposure that is not hedged."""
    credit: tuple[Rating, float, float] | None = None
    """The rating, the duration and the usual spread."""


class Asset(Component):
    """An asset class. A portfolio holds it by name in `other`."""

    package = __name__
    default_kind = "equity"

    #: Part of the return portfolio; a bond or cash; or, needing no money, a swap or an overlay.
    role: ClassVar[Role] = "return"

    weight: Annotated[float, Field(ge=0, le=5)] | Literal["rest"] = 0.0
    """Its share of the fund's assets in a mix. `"rest"` is what the other classes leave of 1."""
    cost: Cost = 0.0
    """What managing it costs a year, as a share of the holding."""
    trading_cost: Cost | None = None
    """The cost of buying or selling it, as a share of the amount. Absent: the fund's."""
    band: Share = 0.0
    """It is not traded while its share of the assets is within this distance of its target."""
    liquidity: Liquidity = "listed"
    """In a margin call it is pledged at no loss, sold at a haircut, or cannot be sold."""

    @property
    def share(self) -> float:
        """The weight as a number, once the fund has settled any rest."""
        return 0.0 if self.weight == "rest" else self.weight

    @property
    def is_funded(self) -> bool:
        """Whether holding it takes money."""
        return self.role in ("return", "matching")

    @property
    def own_volatility(self) -> float:
        """The yearly volatility that it has beside the assets that it resembles."""
        return 0.0

    @property
    def own_shocks(self) -> Mapping[str, float]:
        """That volatility by named stream, if other classes share it."""
        return {}

    @property
    def profile(self) -> Profile | None:
        """Absent: a standard model takes it for what it resembles."""
        return None

    def idle_keys(self, scene: Scene) -> Idle:
        """Liquidity counts in margin calls alone."""
        yield "collateral" not in scene.traits, "liquidity", "without swaps or collateral"
        yield not self.is_funded, "liquidity band", "as the class takes no money"

    def build(self, context: FundOutline) -> "Asset":
        """Prepare for one fund, once."""
        return self

    def start(self, market: Market, memory: Memory) -> None:
        """A period starts."""

    def growth(self, period: Period, memory: Memory) -> Array:
        """What 1 held at the period's start is worth at its end."""
        raise NotImplementedError

    def given_growth(self, growth: float, period: Period) -> Array:
        """What 1 becomes if a stress path gives the class's `growth`."""
        return np.full_like(period.cash, growth)

    def rate_growth(self, growth: Array, period: Period, memory: Memory) -> Array:
        """What interest rates alone have made of 1, given its whole `growth`."""
        return growth if self.role in ("matching", "swap") else period.cash

    def legs(self, market: Market) -> Sequence[Leg]:
        """The default-free payments in 1 of it, if it is a bond or a swap."""
        return ()

    def resembles(self, sheet: BalanceSheet) -> Portfolio:
        """The equity and matching bonds that move as 1 of it does."""
        return Portfolio(np.ones_like(sheet.assets), *np.zeros((2, len(sheet.assets))))

    def sensitivity(self, sheet: BalanceSheet, beliefs: Beliefs) -> Array:
        """Its volatility by each of the market's factors, shaped (factors, paths)."""
        mix, basic = self.resembles(sheet).stacked(), sheet.asset_sensitivities(beliefs)
        return np.asarray(np.einsum("ip,ifp->fp", mix, basic))

    def own_premium(self, beliefs: Beliefs) -> float:
        """What it is expected to earn a year beyond those factors' premiums, before costs."""
        return 0.0
