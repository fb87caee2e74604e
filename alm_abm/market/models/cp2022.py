"""The model behind DNB's scenario sets."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from alm_abm.errors import InputError
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.cp2022.approximation import gaussian_beliefs
from alm_abm.market.cp2022.bonds import MONTHS, Bonds
from alm_abm.market.cp2022.parameters import Parameters
from alm_abm.market.cp2022.paths import Cp2022Source, local_prices
from alm_abm.market.cp2022.published import PARAMETERS, QUARTER
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.models import MarketModel, MarketRun
from alm_abm.readers.dnb_parameters import DnbParameters, read_dnb_parameters
from alm_abm.settings import Idle, InputFile, Scene, SettingError, blame, suggest


class Cp2022(MarketModel):
    """The Dutch parameter committee's model with stochastic variance, under either measure.

    It supplies the agents' beliefs itself. Its paths are not the statutory set.
    """

    has_beliefs = True

    workbook: InputFile | None = None
    """DNB's workbook, for its parameters and its curve. Absent: the parameters of 2024Q1."""
    parameters: dict[str, float] = Field(default_factory=dict)
    """Values that replace those, by name, as `{eta_S = 0.05}`."""
    region: Literal["nl", "eu"] = "nl"
    """Whose prices: the Netherlands', which follow `inflation_forecast`, or the euro area's."""
    inflation_forecast: tuple[Annotated[float, Field(ge=-0.1, le=0.3)], ...] = Field(
        (0.02,), min_length=1, max_length=150
    )
    """Dutch inflation's geometric mean in each year, from -0.1 to 0.3. The last one holds."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.parameters.keys() - PARAMETERS.keys():
            raise SettingError(f"parameters.{name}", f"unknown key. {suggest(name, PARAMETERS)}")
        return self

    def idle_keys(self, scene: Scene) -> Idle:
        """The forecast is for the Netherlands."""
        yield self.region == "eu", "inflation_forecast", "on the euro area's prices"

    def load(self, run: MarketRun) -> Cp2022Source:
        """Read the workbook, solve for bond prices and fit them to today's curve."""
        book, origin = DnbParameters(PARAMETERS, None, None), f"DNB's parameters of {QUARTER}"
        if self.workbook:
            with blame("source.workbook"):
                book = read_dnb_parameters(self.workbook, list(PARAMETERS))
            origin = f"the parameters in {self.workbook.name}"
        curve, values = run.curve or _own_curve(book), dict(book.values)
        if run.curve:  # any gap would be closed by a jump in the first month
            values["r0"] = _short_rate(run.curve)
        growth = run.beliefs.wage.mean - run.beliefs.inflation.mean
        try:
            parameters = Parameters.of(values | self.parameters)
            bonds, local = Bonds.fitted(parameters, curve), np.zeros_like(MONTHS)
        except InputError as error:
            key = "parameters" if self.parameters or not self.workbook else "workbook"
            raise SettingError(f"source.{key}", str(error)) from None
        if self.region == "nl":
            local = local_prices(parameters, self.inflation_forecast)
        try:
            beliefs = gaussian_beliefs(parameters, bonds, local, growth)
        except InputError as error:
            reason = f"these parameters are too extreme for agents' Gaussian beliefs ({error})"
            raise SettingError("source", reason) from None
        changed = f", but for {', '.join(self.parameters)}" * bool(self.parameters)
        notes = (
            f"The paths are drawn from the CP2022 model with {origin}{changed}. They are not the "
            "statutory scenario set. Policies and rules rest on a Gaussian approximation.",
            *_curve_notes(bonds),
            *_inflation_notes(run.beliefs, growth),
            *(() if run.curve or self.parameters else _table_notes(bonds, book)),
        )
        return Cp2022Source(parameters, bonds, local, growth, run.steps_per_year, beliefs, notes)


def _short_rate(curve: ZeroCurve) -> float:
    return float(-12 * curve.log_discount(MONTHS[1:2])[0])


def _own_curve(book: DnbParameters) -> ZeroCurve | None:
    if book.phi is None or book.psi is None:
        return None
    terms = np.arange(1.0, len(book.phi) + 1)
    yields = -(book.phi[:, 0] + book.psi @ [book.values[k] for k in ("v0", "r0", "pi0")]) / terms
    if (odd := np.abs(yields) > 0.3).any():
        raise SettingError(
            "source.workbook",
            f"row {odd.argmax() + 1} of phi and Psi, with v0, r0 and pi0, gives a rate of "
            f"{yields[odd][0]:.0%} today. Download the file again, or set market.curve.",
        )
    return ZeroCurve(terms, np.expm1(yields))


def _curve_notes(bonds: Bonds) -> Iterator[str]:
    if bonds.curve is None:
        yield "Today's curve is the model's own, fitted to no market. Set market.curve to fit one."
    elif abs(gap := _short_rate(bonds.curve) - bonds.initial[1]) > 0.005:
        yield (
            f"Today's curve starts at {_short_rate(bonds.curve):.1%} and the model's short rate at "
            f"{bonds.initial[1]:.1%}, so on real-world paths rates {'fall' if gap > 0 else 'rise'} "
            "sharply in the first month. With market.curve set and no r0 among the parameters, "
            "the two agree."
        )


def _inflation_notes(beliefs: Beliefs, growth: float) -> Iterator[str]:
    if beliefs.inflation.mean != Beliefs().inflation.mean:
        yield (
            "market.inflation.mean does not set CP2022's inflation, which follows the source's "
            f"inflation_forecast. It only makes wages grow {growth:+.1%} a year against prices."
        )


def _table_notes(bonds: Bonds, book: DnbParameters) -> Iterator[str]:
    """Whether the workbook's tables follow from its parameters."""
    if book.phi is None or book.psi is None:
        return
    terms = np.arange(1.0, len(book.phi) + 1)
    if not np.allclose(bonds.nominal(terms)[:, 1:], book.psi, rtol=1e-3, atol=1e-3):
        yield (
            "The workbook's Psi does not follow from its parameters, so one of them was changed "
            "or is damaged. The parameters are used."
        )
        return
    phi = np.column_stack([bonds.phi(terms, year) for year in range(book.phi.shape[1])])
    if (miss := np.abs((phi - book.phi) / terms[:, None]).max()) > 1e-4:
        yield (
            f"The workbook's phi is up to {miss * 1e4:,.0f} basis points from the one that its "
            "opening curve implies, which is used. DNB smooths phi in some sets."
        )
