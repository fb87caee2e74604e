"""Time a year's step on each tab of the dashboard, and watch its memory over 30 resets.

Run it as `python benchmarks/dashboard.py`. It needs the viz extra, Playwright and psutil.
"""

import statistics
import sys
import time
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "dashboard"))

from driver import TABS, Visitor, chromium, served

RESETS, WARM_UP, ROUNDS = 30, 5, 3

#: In the browser: the seconds from a click on Step until the new chart can be painted.
REDRAW = """async () => {
    const chart = () => document.querySelector(".sections img");
    const before = chart().src, start = performance.now();
    [...document.querySelectorAll("button")].find(b => b.innerText.trim() == "Step").click();
    while (!chart() || chart().src == before) await new Promise(requestAnimationFrame);
    await chart().decode();
    await new Promise(requestAnimationFrame);
    return (performance.now() - start) / 1000;
}"""


def cpu_seconds(server: psutil.Process) -> float:
    """The processor time that the server has used."""
    return sum(server.cpu_times()[:2])


def time_tab(user: Visitor, server: psutil.Process, tab: str, name: str) -> None:
    """Step a few years with one tab open."""
    user.open(tab)
    used = cpu_seconds(server)
    seconds = [user.page.evaluate(REDRAW) for _ in range(ROUNDS)]
    print(
        f"{name:<22} step and redraw: median {statistics.median(seconds):.2f} s, slowest "
        f"{max(seconds):.2f} s (target: under 1 s); "
        f"server CPU {(cpu_seconds(server) - used) / ROUNDS:.2f} s",
        flush=True,
    )


def time_steps(user: Visitor, server: psutil.Process) -> None:
    """Step the last years of the default scenario, which have the most to draw."""
    user.open("Compare")
    for year in range(1, 30 - ROUNDS * len(TABS)):
        user.step(to=year)
    for tab in TABS:
        time_tab(user, server, tab, tab)


def time_others(user: Visitor, server: psutil.Process) -> None:
    """Step the first years of a comparison, and of the other kinds of fund."""
    user.open("Compare")
    user.press("Pin this run")
    user.type("Horizon (years)", "3")
    user.reset()
    time_tab(user, server, "Compare", "Compare, two runs")
    for name in ("dutch-fund", "wtp", "us-public"):
        user.turn_to(name)
        user.wait_for_year(0)
        time_tab(user, server, "Fund", f"Fund, {name}")


def watch_memory(user: Visitor, server: psutil.Process) -> None:
    """Step a year and reset, again and again."""
    user.open("Fund")
    sizes = []
    for _ in range(WARM_UP + RESETS):
        user.reset()
        user.step(to=1)
        sizes.append(server.memory_info().rss / 1e6)
    before, after = statistics.median(sizes[WARM_UP:][:5]), statistics.median(sizes[-5:])
    print(
        f"Memory over {RESETS} resets: median {before:.0f} MB in the first five, {after:.0f} MB in "
        f"the last five, {after / before - 1:+.1%} (target: within 10%); peak {max(sizes):.0f} MB"
    )


if __name__ == "__main__":
    with served() as (process, address), chromium() as browser:
        started = time.perf_counter()
        visitor = Visitor(browser, address)
        print(f"First page: {time.perf_counter() - started:.1f} s")
        time_steps(visitor, psutil.Process(process.pid))
        watch_memory(visitor, psutil.Process(process.pid))
        time_others(visitor, psutil.Process(process.pid))
