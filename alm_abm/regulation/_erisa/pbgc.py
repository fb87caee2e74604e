"""The Pension Benefit Guaranty Corporation: what it charges, and what it pays on a default."""

import numpy as np
from pydantic import Field

from alm_abm.actuarial.tenure import Years
from alm_abm.arrays import Array, Mask, ratio
from alm_abm.contracts.decisions import Directive
from alm_abm.contracts.observations import BalanceSheet
from alm_abm.contracts.records import Recorder
from alm_abm.contracts.terms import Money, Share
from alm_abm.measures import _us_law as law
from alm_abm.settings import Idle, Scene, Settings


class Pbgc(Settings):
    """The insurer's terms. Dollars a participant follow the wage index from their `year`."""

    flat_premium: Money = law.FLAT_PREMIUM
    """Dollars a participant a year."""
    variable_premium: float = Field(law.VARIABLE_PREMIUM, ge=0, le=1000)
    """Dollars a year for each $1,000 of vested benefits, at spot rates, that the assets miss."""
    premium_cap: Money = law.PREMIUM_CAP
    """The most that the variable premium is, a participant."""
    guarantee: Money = law.GUARANTEE
    """The largest guaranteed pension a month at 65; it is less at younger ages."""
    year: int = Field(law.PBGC_YEAR, ge=1974, le=2200)
    """That of these figures. They reach another `start_year` by the expected growth of wages."""
    guaranteed_share: Share = 1.0
    """Of a scheme without members, the share of the benefits that is within the guarantee."""
    recovery: Share = 0.1
    """The share of the deficit that is recovered from a failed sponsor."""

    def idle_keys(self, scene: Scene) -> Idle:
        """A limit needs members to apply to."""
        yield not scene.has_members, "guarantee", "without members; see guaranteed_share"

    def premiums(self, unfunded: Array, participants: Array, index: Array) -> tuple[Array, Array]:
        """The flat and the variable one, given the highest wage index since the figures' year."""
        flat, cap = (np.floor(x * index + 0.5) for x in (self.flat_premium, self.premium_cap))
        thousands = np.ceil(np.round(np.maximum(unfunded, 0) / 1000, 6))
        return flat * participants, np.minimum(
            self.variable_premium * thousands, cap * participants
        )

    def take_over(
        self, sheet: BalanceSheet, where: Mask, index: Array, record: Recorder
    ) -> list[Directive]:
        """Members keep the guaranteed benefits, or more if assets and recovery buy more."""
        assert sheet.plan_year

        def limit(ages: Years) -> Array:
            shares = np.interp(ages, *np.array([*law.GUARANTEE_BY_AGE.items()]).T)
            return np.outer(shares, 12 * self.guarantee * index)

        owed, assets = sheet.liability(), sheet.assets
        covered = sum(
            o.guaranteed(limit, self.guaranteed_share) for o in sheet.plan_year.obligations
        )
        recovery = self.recovery * np.maximum(owed - assets, 0) * where
        insured = np.maximum(covered - assets - recovery, 0) * where
        lost = np.maximum(owed - np.maximum(covered, assets + recovery), 0) * where
        record.total("pbgc_loss", insured / sheet.market.prices)
        record.total("members_loss", lost / sheet.market.prices)
        figures = {"owed": owed, "assets": assets, "guaranteed": np.asarray(covered), "lost": lost}
        return [
            Directive(
                "recovery",
                where,
                recovery,
                "The sponsor has failed. Benefits are worth {owed:,.0f} and the assets "
                "{assets:,.0f}; {value:,.0f} is recovered from it.",
                figures,
            ),
            Directive(
                "guarantee",
                insured > 0,
                insured,
                "The PBGC adds {value:,.0f} to cover guaranteed benefits of {guaranteed:,.0f}.",
                figures,
            ),
            Directive(
                "cut",
                lost > 0,
                np.minimum(ratio(lost, owed), 1),
                "Members lose {lost:,.0f} beyond the guarantee, or {value:.1%} of their benefits.",
                figures,
            ),
        ]
