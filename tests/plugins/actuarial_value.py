"""A new measure, written with the exported names alone."""

from alm_abm import Appraisal, Measure


class ActuarialValue(Measure):
    """Discounts at a fixed rate, and recognises gains and losses over some years."""

    rate: float = 0.05
    smoothing_years: float = 0.0

    def update(self, sheet, memory):
        step = 1 / sheet.market.steps_per_year
        if "ratio" in memory and self.smoothing_years:
            # `performance` follows returns alone, so premiums and benefits count at once.
            gain = sheet.assets * (1 - memory["ratio"] / sheet.performance["nominal"])
            kept = max(1 - step / self.smoothing_years, 0)
            memory["deferred"] = kept * (memory.get("deferred", 0.0) + gain)
        memory["ratio"] = sheet.performance["nominal"]

    def value(self, sheet, memory):
        liability = 0 * sheet.assets
        for part in sheet.valuation.parts:
            liability = liability + (1 + self.rate) ** -part.terms @ part.ladder.amounts
        return Appraisal(sheet.assets - memory.get("deferred", 0.0), liability)
