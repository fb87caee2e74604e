"""The problems of `solve`: one module each, named as on the command line."""

from collections.abc import Mapping
from typing import Any

from alm_abm.components import bundled_class, to_data
from alm_abm.errors import InputError
from alm_abm.scenario.overrides import apply_overrides, check_removals
from alm_abm.settings import Settings, validate

#: A number, a flag, a word, or a list of them. A simulated figure also has `<name>_se`.
Outputs = dict[str, Any]


class Problem(Settings):
    """A model solved without agents. Its defaults are the paper's base case."""

    def solve(self) -> Outputs:
        """The named outputs. The manual lists those under "Returns" in a problem's docstring."""
        raise NotImplementedError


def problem_class(name: str) -> type[Problem]:
    """The class of the problem called `name`."""
    return bundled_class(__name__, name, Problem, "problem")


def load_problem(name: str, overrides: Mapping[str, Any]) -> Problem:
    """The base case of a problem with some dotted keys changed."""
    cls = problem_class(name)
    defaults = {
        key: to_data(field.default)
        for key, field in cls.model_fields.items()
        if isinstance(field.default, Settings)
    }
    data = apply_overrides(defaults, overrides)
    market = data.get("market")
    if isinstance(market, dict) and (source := market.pop("source", "gaussian")) != "gaussian":
        raise InputError(f"market.source: got {source!r}, but solvers know only 'gaussian'.")
    problem = validate(cls, data)
    check_removals(problem, overrides)
    return problem
