"""Technical provisions on DNB's curve."""

from alm_abm.contracts.observations import Appraisal, BalanceSheet
from alm_abm.contracts.records import Memory
from alm_abm.measures import Measure
from alm_abm.measures._ufr import CurveMaker, UfrTerms


class Supervisory(UfrTerms, Measure):
    """Values the rights as the FTK does, on a curve with an ultimate forward rate."""

    def update(self, sheet: BalanceSheet, memory: Memory) -> None:
        """Make the day's curve."""
        if "maker" not in memory:
            memory["maker"] = CurveMaker(self)
        memory["curve"] = memory["maker"].today(sheet.market)

    def value(self, sheet: BalanceSheet, memory: Memory) -> Appraisal:
        """The provisions."""
        return Appraisal(sheet.assets, memory["curve"].provisions(sheet.valuation))
