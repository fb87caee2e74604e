"""A scenario set as a market: path i is the file's scenario i."""

from dataclasses import dataclass, replace

import numpy as np

from alm_abm.arrays import Array
from alm_abm.errors import InputError
from alm_abm.market import recorded
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.curves import ZeroCurve
from alm_abm.market.interface import Block, Market, MarketSource
from alm_abm.market.stress import StressedSource
from alm_abm.readers import dnb_set
from alm_abm.readers.scenario_set import DnbSet, ScenarioFile, ScenarioSet, read_scenarios
from alm_abm.readers.scenario_table import rate_name


@dataclass(frozen=True)
class ScenarioSource(MarketSource):
    """A cached set, of which each block reads its own scenarios. `curve` supplies time 0."""

    scenarios: ScenarioSet
    beliefs: Beliefs
    years: int
    steps_per_year: int
    curve: ZeroCurve | None
    notes: tuple[str, ...]
    #: The first path and the size of one block, and its scenarios. See `portable`.
    carried: tuple[tuple[int, int], recorded.Recording] | None = None
    skipped: int = 0

    @property
    def available_paths(self) -> int:
        """One for each scenario."""
        return self.scenarios.scenarios - self.skipped

    def open(self, block: Block, *, risk_neutral: bool) -> Market:
        """The market of one block at time 0."""
        recorded.check_real_world(risk_neutral, "scenarios")
        return recorded.RecordedMarket(self.recording(block), self.beliefs, self.steps_per_year)

    def recording(self, block: Block) -> recorded.Recording:
        """A block's scenarios, from the cache unless they came along."""
        if self.carried and self.carried[0] == (block.first_path, block.paths):
            return self.carried[1]
        if isinstance(self.scenarios, DnbSet):
            return self._from_dnb(self.scenarios, block)
        return self._from_table(self.scenarios, block)

    def _read(self, name: str, block: Block) -> Array:
        """A matrix as (dates, paths), up to the end of the run."""
        rows = self.scenarios.store.read(name, self.skipped + block.first_path, block.paths)
        return rows[:, : self.years * self.scenarios.per_year + 1].T.copy()

    def _from_dnb(self, scenarios: DnbSet, block: Block) -> recorded.Recording:
        read, real = scenarios.store.read, scenarios.real_curve
        curves = recorded.AffineCurves(
            np.stack([self._read(name, block) for name in dnb_set.STATES], axis=1),
            (read(dnb_set.PHI), read(dnb_set.PSI)),
            (read(real[0]), read(real[1])) if real else None,
        )
        equity, prices = (self._read(n, block) for n in (dnb_set.EQUITY, scenarios.inflation))
        return recorded.Recording(1, curves, np.log1p(equity), np.log1p(prices), None)

    def _from_table(self, scenarios: ScenarioSet, block: Block) -> recorded.Recording:
        rates = {m: self._read(rate_name(m), block) for m in scenarios.store.facts["maturities"]}
        if self.curve:
            for maturity, values in rates.items():
                term = np.array([max(maturity, 1e-6)])
                values[0] = np.expm1(-self.curve.log_discount(term) / term)
        return recorded.Recording(
            scenarios.per_year,
            recorded.curves_through(rates, self.beliefs),
            self._read("equity", block),
            self._read("prices", block),
            self._read("wages", block) if "wages" in scenarios.store else None,
        )


def portable(source: MarketSource, block: Block) -> MarketSource | None:
    """The source with one block's scenarios in hand, for a machine without this one's cache.

    None if the source reads no cache.
    """
    if isinstance(source, StressedSource):
        base = portable(source.base, block)
        return base and replace(source, base=base)
    if isinstance(source, ScenarioSource):
        return replace(source, carried=((block.first_path, block.paths), source.recording(block)))
    return None


def scenario_source(
    file: ScenarioFile, beliefs: Beliefs, years: int, steps_per_year: int, curve: ZeroCurve | None
) -> ScenarioSource:
    """Read a set, and refuse a run that it cannot supply."""
    scenarios, name = read_scenarios(file), file.file.name
    if isinstance(scenarios, DnbSet):
        if scenarios.missing:
            raise InputError(
                f"market.scenarios: {name} is only a part of DNB's set; it lacks "
                f"{', '.join(scenarios.missing)}. Use the whole file."
            )
        has_start = True
        notes = recorded.assumptions([], wages=False, real_curve=bool(scenarios.real_curve))
    else:
        store, has_start = scenarios.store, scenarios.store.facts["has_start"]
        notes = recorded.assumptions(store.facts["maturities"], wages="wages" in store)
    notes = [*(f"{name}: {note}" for note in scenarios.notes), *notes]
    recorded.check_step(steps_per_year, scenarios.per_year, name)
    if years > scenarios.years:
        raise InputError(
            f"years: got {years}, but {name} holds {scenarios.years:g}. Shorten the run."
        )
    if has_start and curve:
        raise InputError(f"market.curve: {name} has its own curve at time 0. Remove this key.")
    if not has_start and not curve:
        raise InputError(
            f"market.curve: {name} starts after the first period, so today's rates are unknown. "
            "Set this key, or add a row for year 0 with rates and no returns to each scenario."
        )
    return ScenarioSource(scenarios, beliefs, years, steps_per_year, curve, tuple(notes))
