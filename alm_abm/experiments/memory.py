"""Work that would not fit in memory: refused at once, or stopped with advice on what to lower."""

import errno
import math
import os
import re
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from alm_abm.errors import AlmError, InputError

if TYPE_CHECKING:  # the command imports this module before any numerical package
    from alm_abm.scenario.setup import Setup

# Bytes for one cohort and one kept outcome on each path, and for one logged value. Each is under
# what benchmarks/memory.py measures, so nothing is refused that would fit.
_COHORT, _OUTCOME, _LOGGED = 50, 8, 100
#: A command stops with this many bytes left, as the system would kill it without a word at none.
_RESERVE = 32e6

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
#: How libraries say it without a `MemoryError`.
_SYMPTOMS = re.compile("failed to map segment|bad_alloc|(start new|launch worker) thread")

#: What to lower, for each piece of work under way. The innermost, which is last, is given.
_advice = ["Lower `paths`, `--jobs` or the solver's sizes, or read a smaller file."]


class OutOfMemoryError(AlmError, MemoryError):
    """Memory ran out. The message names what to lower."""


def needs(setups: Sequence["Setup"], jobs: int, *, stored: bool) -> dict[str, float]:
    """The least bytes that variants take at their peak, by the advice that would lower them."""
    stepping: list[dict[str, float]] = []
    kept: dict[str, float] = defaultdict(float)
    for setup in setups:
        scenario, paths = setup.scenario, setup.block(0).paths
        cohorts = [cohort for f in setup.funds for cohort in f.charter.roll.cohorts]
        fewer = f"Lower `paths` to under {paths:,}, or have fewer than {len(cohorts):,} cohorts."
        stepping.append({fewer: len(cohorts) * min(jobs * paths, setup.paths) * _COHORT})
        sponsors = [f.charter.sponsor for f in setup.funds if f.charter.sponsor]
        series = 8 * len(setup.funds) + sum(
            2 * bool(s.cash) + 2 * bool(s.project) for s in sponsors
        )
        logged = scenario.years * scenario.steps_per_year * min(scenario.logged_paths, paths)
        kept["Lower `logged_paths`, `steps_per_year` or `years`."] += series * logged * _LOGGED
        if not stored:
            parties = len({cohort.age for cohort in cohorts}) * setup.values_stakes
            outcomes = (20 * len(setup.funds) + parties) * setup.paths
            kept["Give the run an `out` folder, or lower `paths`."] += outcomes * _OUTCOME
    return max([*stepping, kept], key=lambda parts: sum(parts.values()))


def require(setups: Sequence["Setup"], jobs: int, *, stored: bool) -> str:
    """Refuse variants that cannot fit, or return what to lower if they do not after all.

    `jobs` is 0 where a cluster steps the blocks.
    """
    parts = needs(setups, min(jobs, 1), stored=stored)
    need, room = sum(parts.values()), min(_shared_room(), _own_room())
    largest = max(parts, key=parts.__getitem__, default="")
    _refuse(need, room, largest)
    if jobs > 1:
        _refuse(sum(needs(setups, jobs, stored=stored).values()), _shared_room(), "Lower `--jobs`.")
    if need > room / 2:
        return largest
    advice = "Lower `logged_paths`, `steps_per_year` or `--jobs`, or `paths` to under 2,048."
    ladders = (ladder for s in setups for fund in s.funds for ladder in fund.payments.values())
    # Dates take next to nothing until indexation or cuts make their amounts differ by path.
    if (dates := max((len(ladder.dates) for ladder in ladders), default=0)) > 1000:
        advice += f" Or add up the {dates:,} dates of payments by month or year."
    return advice


def _refuse(need: float, room: float, advice: str) -> None:
    if need > room:
        raise InputError(
            f"this needs at least {need / 1e9:,.2f} GB of memory, and {room / 1e9:,.2f} GB is "
            f"free. {advice}"
        )


def is_exhaustion(error: BaseException) -> bool:
    """Whether an error means that memory ran out, even one that blames a file for it."""
    return any(
        isinstance(link, MemoryError)
        or getattr(link, "errno", None) == errno.ENOMEM
        or (not isinstance(link, AlmError) and _SYMPTOMS.search(str(link)))
        for link in (error, error.__context__)
    )


def explained(error: Exception) -> Exception:
    """The error, or one with advice if it means that memory ran out."""
    if is_exhaustion(error) and not isinstance(error, OutOfMemoryError):
        return OutOfMemoryError(f"memory ran out. {_advice[-1]}")
    return error


@contextmanager
def advising(advice: str = _advice[0]) -> Iterator[None]:
    """Say what to lower if memory runs out meanwhile."""
    _advice.append(advice)
    try:
        yield
    except Exception as error:
        if (better := explained(error)) is error:
            raise
        raise better from None
    finally:
        _advice.pop()


@contextmanager
def watched() -> Iterator[None]:
    """End a command with advice just before Linux would kill it. Its files survive any kill."""
    finished = threading.Event()

    def watch() -> None:
        while (room := _shared_room()) > _RESERVE:
            if finished.wait(min(room / 1e10, 1)):  # no process fills 10 GB a second
                return
        print(f"Error: {explained(MemoryError())}", file=sys.stderr, flush=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _shared_room() -> float:
    """The bytes that this process and its workers can still take together."""
    with suppress(OSError, KeyError):
        system = _figures(Path("/proc/meminfo"))
        return min([1024 * (system["MemAvailable"] + system["SwapFree"]), *_group_rooms()])
    return math.inf  # other systems than Linux add swap as they need it


def _group_rooms() -> Iterator[float]:
    """What is left in each control group above this process; its cache of files can give way."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text("utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers not in {"", "memory"}:
                continue
            limit, used = ("limit_in_bytes", "total_rss") if controllers else ("max", "anon")
            for group in (Path(path), *Path(path).parents):
                folder = _GROUPS / controllers / str(group).lstrip("/")
                with suppress(OSError, ValueError, KeyError):  # no such group, or no limit
                    most = int((folder / f"memory.{limit}").read_bytes())
                    yield most - _figures(folder / "memory.stat")[used]


def _own_room() -> float:
    """What `ulimit -v` and `ulimit -d` leave to this process."""
    with suppress(ImportError, OSError, KeyError):
        import resource  # Windows has none

        used = _figures(Path("/proc/self/status"))
        limits = {"VmSize": resource.RLIMIT_AS, "RssAnon": resource.RLIMIT_DATA}
        most = {name: resource.getrlimit(limit)[0] for name, limit in limits.items()}
        return min((most[n] - 1024 * used[n] for n in most if most[n] > 0), default=math.inf)
    return math.inf


def _figures(file: Path) -> dict[str, int]:
    pairs = re.findall(r"(\w+):?[ \t]+(\d+)", file.read_text("utf-8", "replace"))
    return {name: int(number) for name, number in pairs}
