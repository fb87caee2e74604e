"""A fund's move to personal capitals under several variants, and words for its changes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from alm_abm.experiments.gains import OLDER_FROM
from alm_abm.experiments.results import Results
from alm_abm.experiments.transition import generation
from alm_abm.report import capitals, groups
from alm_abm.report.comparison import Variants
from alm_abm.report.data import Figure, FundData, funds_of
from alm_abm.report.metrics import percent
from alm_abm.report.wording import listed, stands_out

GENERATIONS = {
    "pensioners": "pensioners",
    "former_workers": "former workers",
    "older_workers": f"workers from {OLDER_FROM}",
    "younger_workers": "younger workers",
}


@dataclass(frozen=True)
class Move:
    """One fund under its baseline and under the other variants, in one cell of a grid."""

    cell: str
    baseline: str
    base: FundData
    rivals: Variants
    table: pd.DataFrame
    """By variant, birth year and status."""
    seen: dict[str, bool]
    """For each of today's generations, whether it draws most of its pension within the run."""

    @property
    def is_whole(self) -> bool:
        """Whether the run sees all of today's members through their pay-out."""
        return all(self.seen.values())

    def figures(self, metric: str) -> list[Figure]:
        """Those that the rivals have."""
        found = (fund.figures.get(metric) for fund in self.rivals.values())
        return [figure for figure in found if figure and not math.isnan(figure.value)]

    def told(self, metric: str) -> dict[str, list[Figure]]:
        """The figures of each generation that the run sees."""
        found = {name: self.figures(f"{name}_{metric}") for name in self.seen if self.seen[name]}
        return {name: figures for name, figures in found.items() if figures}

    def changes(self, metric: str) -> str:
        """Those in words. Generations that fare alike share a clause."""
        alike = defaultdict(list)
        for name, figures in self.told(metric).items():
            alike[gain(figures)].append(GENERATIONS[name])
        clauses = [f"{listed(names)} {change}" for change, names in alike.items()]
        return "; ".join(clauses) if len(clauses) < len(self.told(metric)) else listed(clauses)


def converting(results: Results) -> dict[str, Variants]:
    """Each fund that converts under some variant, under each variant."""
    if "converted" not in set(results.summary["metric"]):
        return {}
    funds: dict[str, Variants] = {}
    for variant in results.variants:
        for fund in funds_of(results, variant):
            funds.setdefault(fund.name, {})[variant] = fund
    return {name: own for name, own in funds.items() if any(map(capitals.converts, own.values()))}


def moves(results: Results, cell: str = "") -> Iterator[Move]:
    """Each converting fund whose members can be compared with a baseline that ran."""
    for name, variants in converting(results).items():
        (baseline, base), *rest = variants.items()
        rivals = {v: fund for v, fund in rest if any("present_members" in m for m in fund.figures)}
        if rivals and baseline == results.manifest["variants"][0]["name"]:
            table = (whole := groups.group_table(results))[whole["fund"] == name]
            yield Move(cell, baseline, base, rivals, table, seen_in(table, baseline, base))


def seen_in(table: pd.DataFrame, baseline: str, base: FundData) -> dict[str, bool]:
    """Which of today's generations draw most of their pension within the baseline's run."""
    rows = table[table["variant"] == baseline]
    ages = base.scenario["start_year"] - rows["birth_year"]
    names = pd.Series(map(generation, rows["status"], ages), rows.index, dtype=str)
    drawn, heads = (
        x.groupby(names).sum() for x in (rows["pay_out_in_run"] * rows["members"], rows["members"])
    )
    return {name: drawn[name] >= groups.SEEN * heads[name] for name in GENERATIONS if name in heads}


def span(shares: Sequence[float]) -> str:
    """The lowest and the highest, as "9 to 10%"."""
    ends = [percent(x, int(0 < abs(x) < 0.0195)) for x in (min(shares), max(shares))]
    return ends[0] if ends[0] == ends[1] else f"{ends[0][:-1]} to {ends[1]}"


def direction(figures: Sequence[Figure]) -> tuple[int, str]:
    """Of the same change under several variants: its sign, if there is one, and its size.

    Changes that disagree have a signed size, and those that do not stand out have none.
    """
    clear = [f.value for f in figures if abs(f.value) >= 0.0005 and stands_out(*f[:2])]
    if not clear:
        return 0, ""
    if min(clear) < 0 < max(clear):
        return 0, f"{percent(min(clear))} to {percent(max(clear), sign='+')}"
    sizes = [abs(x) for x in clear]
    size = span(sizes) if len(clear) == len(figures) else f"up to {span([max(sizes)])}"
    return (1 if clear[0] > 0 else -1), size


def gain(figures: Sequence[Figure]) -> str:
    """What follows a plural subject, such as "lose 9 to 10%"."""
    sign, size = direction(figures)
    if not sign:
        return f"get {size}" if size else "see no clear change"
    return f"{'gain' if sign > 0 else 'lose'} {size}"
