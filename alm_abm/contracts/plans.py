"""What the fitting of a fund's `best-response` policies found."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot
from typing import Literal

Party = Literal["fund", "sponsor", "members"]


@dataclass(frozen=True)
class Line:
    """A policy's mean choice against one thing that the party sees."""

    label: str
    is_start: bool
    x: list[float]
    y: list[float]


@dataclass(frozen=True)
class Response:
    """One decision. Gains come with their errors, in money for a sponsor and else as shares."""

    decision: str
    party: Party
    objective: str
    """What is maximised, in words."""
    keeps_start: bool
    gain: tuple[float, float]
    """Over the start, on paths that served for no fit and no choice."""
    remaining_gain: tuple[float, float]
    """What one more fit gains, on paths that it has not seen."""
    lines: list[Line]


@dataclass(frozen=True)
class Equilibrium:
    """Where the rounds of best responses ended."""

    responses: list[Response]
    rounds: int
    """Those in which any party changed its policy."""
    settled: bool
    """Whether no party is left with a gain above twice its standard error."""

    def rows(self, fund: str) -> Iterator[tuple[str, str, float, float]]:
        """The summary's scopes, metrics, values and errors. A party's decisions count together."""
        yield fund, "planning_rounds", float(self.rounds), 0.0
        yield fund, "planning_settled", float(self.settled), 0.0
        for party in dict.fromkeys(response.party for response in self.responses):
            scope = fund if party == "fund" else f"{fund}: {party}"
            own = [response for response in self.responses if response.party == party]
            for metric, gains in (
                ("planning_gain", [response.gain for response in own]),
                ("remaining_gain", [response.remaining_gain for response in own]),
            ):
                values, errors = zip(*gains, strict=True)
                yield scope, metric, sum(values), hypot(*errors)
