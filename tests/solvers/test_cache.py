from dataclasses import dataclass, replace

import numpy as np
import pytest

from alm_abm.market.beliefs import Beliefs, Equity
from alm_abm.solvers import cache
from alm_abm.solvers.repeated_var import continuous as repeated_var
from alm_abm.solvers.repeated_var import tradable
from alm_abm.solvers.repeated_var.continuous import RepeatedVarProblem, solve_repeated_var
from alm_abm.solvers.repeated_var.tradable import TradableProblem, solve_tradable
from alm_abm.solvers.repeated_var.tradable_chain import Trading

PROBLEM = RepeatedVarProblem((1.0, 2.0), 0.025, 2.0, 0.2)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ALM_ABM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "solutions"


@pytest.fixture
def solves(monkeypatch):
    """The problems that were really solved."""
    seen, refine = [], repeated_var._refine
    monkeypatch.setattr(repeated_var, "_refine", lambda p: seen.append(p) or refine(p))
    return seen


def test_a_second_run_reads_the_same_solution(solves):
    first, second = solve_repeated_var(PROBLEM), solve_repeated_var(problem=PROBLEM)
    assert solves == [PROBLEM]
    assert (second.problem, second.diagnostics) == (PROBLEM, first.diagnostics)
    assert second.certainty_equivalent(1.07) == first.certainty_equivalent(1.07)


def test_the_tradable_optimum_is_read_back_whole(monkeypatch):
    problem = TradableProblem(Trading(0.2, 0.2, 4), (2, 1), 0.025, 2.0)
    first = solve_tradable(problem, 0.3)
    monkeypatch.delattr(tradable, "build_chain")
    np.testing.assert_equal(vars(solve_tradable(problem, 0.3)), vars(first))


def test_changing_any_input_misses(solves):
    changes = {
        "windows": (2.0, 1.0),
        "probability": 0.025 + 1e-15,
        "risk_aversion": 3.0,
        "price_of_risk": -0.2,
        "floor": 1.05,
    }
    assert changes.keys() == vars(PROBLEM).keys()
    problems = [PROBLEM, *(replace(PROBLEM, **{key: new}) for key, new in changes.items())]
    for problem in problems * 2:
        solve_repeated_var(problem)
    assert solves == problems


def test_arrays_settings_nested_fields_and_defaults_are_part_of_the_key():
    calls = []

    @cache.cached
    def solver(value, scale=1):
        calls.append(value)
        return len(calls)

    values = [
        np.zeros(4),
        np.zeros((2, 2)),
        np.zeros(4, dtype=np.int64),
        np.ones(4),
        Beliefs(),
        Beliefs(equity=Equity(volatility=0.17)),
        TradableProblem(Trading(0.2, 0.2, 4), (2,), 0.025, 2.0),
        TradableProblem(Trading(0.2, 0.2, 4, 0.5), (2,), 0.025, 2.0),
        {"a": 1},
        {"b": 1},
        None,
    ]
    expected = list(range(1, len(values) + 1))
    assert [solver(value) for value in values] == expected
    assert [solver(value, scale=1) for value in values] == expected
    assert solver(None, 2) == len(values) + 1


def test_changing_the_solver_misses(solves, monkeypatch):
    solve_repeated_var(PROBLEM)
    monkeypatch.setattr(cache, "_code_hash", lambda module: "edited")
    solve_repeated_var(PROBLEM)
    assert len(solves) == 2


def flip_a_byte(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 0xFF]) + data[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-200], lambda data: b"text", flip_a_byte]
)
def test_a_damaged_file_is_rebuilt(damage, folder, solves):
    expected = solve_repeated_var(PROBLEM).certainty_equivalent(1.07)
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    for _ in range(2):
        assert solve_repeated_var(PROBLEM).certainty_equivalent(1.07) == expected
    assert len(solves) == 2


def test_a_file_that_holds_another_solution_is_rebuilt(folder):
    solve_repeated_var(PROBLEM)
    (file,) = folder.iterdir()
    solve_repeated_var(replace(PROBLEM, floor=2.0))
    (other,) = set(folder.iterdir()) - {file}
    other.replace(file)
    assert solve_repeated_var(PROBLEM).problem == PROBLEM


def test_a_cache_that_cannot_be_written_is_skipped(folder):
    folder.parent.write_text("a file where the folder should be")
    assert solve_repeated_var(PROBLEM).problem == PROBLEM


@dataclass
class Foreign:
    number: int


def test_only_the_packages_own_classes_are_read_back():
    calls = []

    @cache.cached
    def solver():
        calls.append(1)
        return Foreign(len(calls))

    assert [solver(), solver()] == [Foreign(1), Foreign(2)]
