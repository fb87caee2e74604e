"""What a study found, read from its results."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from alm_abm.errors import InputError
from alm_abm.experiments.results import Results
from alm_abm.studies.goal import Bound, Figures, Goal, read

#: The variants of a study's results.
UNCHANGED, BEST = "unchanged", "best"
#: The files that it adds to a results folder.
BEST_FILE, TRIALS_FILE = "best.toml", "trials.csv"


class Record:
    """The search that a manifest holds, and its winners' figures on fresh paths."""

    def __init__(self, results: Results) -> None:
        if "study" not in results.manifest:
            raise InputError(f"'{results.manifest['name']}' holds no results of a study.")
        self.search: Mapping[str, Any] = results.manifest["study"]
        self.trials, self.goal = self.search["trials"], Goal.stored(self.search["goal"])
        self.scores = self.goal.scores([trial["figures"] for trial in self.trials])
        order = self.scores.frontier()
        self.winners: dict[str, Mapping[str, Any]] = {
            name: self.trials[row]
            for name, row in sorted(self.search["winners"].items(), key=lambda w: order.index(w[1]))
        }
        """Their trials by their variants' names, along the frontier."""
        self.fresh: dict[str, Figures] = {name: {} for name in (UNCHANGED, *self.winners)} | {
            name: {f"{row.scope}/{row.metric}": (row.value, row.se) for row in rows.itertuples()}
            for name, rows in results.summary.groupby("variant")
        }

    def missed(self, variant: str) -> list[Bound]:
        """The bounds that a variant does not keep on fresh paths."""
        figures = self.fresh[variant]
        return [b for b in self.goal.bounds if not b.excess(figures, with_margin=False) <= 0]

    def beats(self, variant: str, other: str) -> bool:
        """Whether on fresh paths one is within the limits, and better in all that differs."""
        losses = self.goal.scores([self.fresh[variant], self.fresh[other]]).losses
        is_better = (losses[0] <= losses[1]).all() and (losses[0] < losses[1]).any()
        return bool(is_better and not self.missed(variant))

    def row(self, values: Mapping[str, Any], figures: Figures) -> dict[str, Any]:
        """Chosen values, and the figures that count with their errors."""
        row = dict(values)
        for name in self.goal.figures:
            row[name], row[f"{name}_se"] = read(figures, name)
        return row


class Optimum:
    """What `optimise` returns. `Optimum(load_results(folder))` opens a stored one."""

    results: Results
    """An experiment on fresh paths: the variants `unchanged`, `best` and any of a frontier."""

    def __init__(self, results: Results) -> None:
        self.results, self._record = results, Record(results)

    def __repr__(self) -> str:
        return f"<Optimum of '{self.results.manifest['name']}': {self.best}>"

    def _repr_html_(self) -> str:
        return self.results._repr_html_()

    @property
    def best(self) -> dict[str, Any]:
        """The value of each key. On a frontier, those nearest to the best of both objectives."""
        return dict(self._record.winners[BEST]["values"])

    @property
    def scenario(self) -> dict[str, Any]:
        """The best scenario, resolved and on the fresh paths, as `run` takes it."""
        return dict(self.results.select(BEST).manifest["variants"][0]["scenario"])

    @property
    def figures(self) -> pd.DataFrame:
        """`scope`, `metric`, `value` and `se` of the best on fresh paths, with its gains."""
        return self.results.select(BEST).summary[["scope", "metric", "value", "se"]]

    @property
    def missed_limits(self) -> list[str]:
        """The figures whose limits the best does not keep on fresh paths."""
        return list(dict.fromkeys(bound.figure for bound in self._record.missed(BEST)))

    @property
    def trials(self) -> pd.DataFrame:
        """A row a trial: its values, its figures on the search's paths, `allowed` and `error`."""
        record = self._record
        table = pd.DataFrame(record.row(t["values"], t["figures"]) for t in record.trials)
        return table.assign(
            allowed=record.scores.allowed, error=[trial["error"] for trial in record.trials]
        )

    @property
    def frontier(self) -> pd.DataFrame:
        """The winners in order: `variant`, values, figures on fresh paths, and `allowed` there."""
        record = self._record
        return pd.DataFrame(
            {"variant": name}
            | record.row(trial["values"], record.fresh[name])
            | {"allowed": not record.missed(name)}
            for name, trial in record.winners.items()
        )

    def value(self, metric: str, scope: str | None = None) -> float:
        """One figure of the best on fresh paths."""
        return self.results.value(metric, scope, BEST)
