"""Solve one model without simulating agents."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from alm_abm.errors import AlmError, InputError
from alm_abm.experiments import memory
from alm_abm.experiments.executors import completed, open_pool
from alm_abm.problems import load_problem

MAX_GRID_POINTS = 10_000


@memory.advising()
def solve(
    problem: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    jobs: int = 1,
) -> pd.DataFrame:
    """Solve a paper's model, at its base case unless `overrides` say otherwise.

    Parameters
    ----------
    problem
        A name from `alm-abm list`, such as ``"repeated-var"``.
    overrides
        Inputs by dotted key, such as ``{"market.equity.volatility": 0.2}``.
    grid
        Lists of values by dotted key. Every combination is validated, then solved.
    jobs
        The number of processes that share the grid.

    Returns
    -------
    pandas.DataFrame
        One row a combination: the grid's keys, then the problem's outputs.

    Examples
    --------
    >>> table = solve("floor-cap", grid={"floor": [0.8, 0.9]})
    >>> table["mean_90_to_130"].round(2).tolist()
    [1.11, 1.07]
    """
    grid = grid or {}
    for key, values in grid.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{key}: a grid needs a list such as [1, 2], but got {values!r}.")
    size = math.prod(len(values) for values in grid.values())
    if size > MAX_GRID_POINTS:
        raise InputError(f"the grid has {size:,} combinations; the limit is {MAX_GRID_POINTS:,}.")
    points = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    cases = [load_problem(problem, {**(overrides or {}), **point}) for point in points]
    rows = {}
    with open_pool(jobs) as pool:
        submissions = enumerate(pool.executor.submit(case.solve) for case in cases)
        for index, future in completed(submissions, pool.capacity):
            if grid and isinstance(error := future.exception(), AlmError):
                error.add_note(f"This happened at the grid point {points[index]}.")
            rows[index] = points[index] | future.result()
    return pd.DataFrame([rows[index] for index in sorted(rows)])
