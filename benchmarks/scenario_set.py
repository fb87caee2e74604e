"""Run the `ftk` scenario on a generated set with the layout and size of DNB's.

    python benchmarks/scenario_set.py [--scenarios 20000] [--workbook] [--keep DIR]

The paths come from the Gaussian market, so the set says nothing about DNB's own figures.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl
import psutil

from alm_abm.arrays import Array
from alm_abm.market import vasicek
from alm_abm.market.beliefs import Beliefs
from alm_abm.market.gaussian import GaussianSource
from alm_abm.market.interface import Block
from alm_abm.readers.dnb_set import BLOCKS
from alm_abm.streams import Streams

YEARS = MATURITIES = 100
TARGET_MEGABYTES = 2000


def blocks(scenarios: int) -> Iterator[Array]:
    """The set's matrices in DNB's order. Only the second state, the short rate, moves curves."""
    beliefs = Beliefs()
    market = GaussianSource(beliefs, 1).open(Block(Streams(1), 0, scenarios), risk_neutral=False)
    seen = [(market.short_rate, market.equity, market.prices)]
    for _ in range(YEARS):
        market.advance()
        seen.append((market.short_rate, market.equity, market.prices))
    rate, equity, prices = np.transpose(seen, (1, 2, 0))
    idle = Streams(1).named("idle states").uniform(0, 0.1, rate.shape)
    yield from (idle, rate, idle)
    yield from (index[:, 1:] / index[:, :-1] - 1 for index in (equity, prices, prices))
    terms = np.arange(1.0, MATURITIES + 1)
    phi = np.outer(vasicek.nominal_intercept(beliefs, terms), np.ones(YEARS + 1))
    real_phi = phi + vasicek.indexation_intercept(beliefs, terms)[:, None]
    psi = np.outer(vasicek.loading(beliefs.rate.reversion, terms), [0, -1, 0])
    yield from (phi, psi, real_phi, psi, real_phi)


def write_set(file: Path, scenarios: int) -> None:
    """Write the CSV layout or the workbook, by the file's suffix."""
    if file.suffix == ".csv":
        with file.open("w") as stream:
            for block in blocks(scenarios):
                np.savetxt(stream, block, fmt="%.15g", delimiter=",")
        return
    book = openpyxl.Workbook(write_only=True)
    for name, block in zip(BLOCKS, blocks(scenarios), strict=True):
        sheet = book.create_sheet(name)
        for row in block:
            sheet.append(row.tolist())
    book.save(file)


def measure(label: str, arguments: list[str], folder: Path) -> bool:
    """Run a command, and print its time and the peak memory of all its processes together."""
    environment = os.environ | {"ALM_ABM_CACHE": str(folder / "cache")}
    command = [sys.executable, str(Path(__file__).parents[1] / "run_model.py"), *arguments]
    start, before, peak = time.perf_counter(), os.times(), 0.0
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family) / 1e6)
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{label} failed")
    seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
    print(
        f"{label}: {seconds:.1f} s ({cpu:.1f} s CPU), {peak:,.0f} MB "
        f"(target: under {TARGET_MEGABYTES:,} MB)"
    )
    return peak < TARGET_MEGABYTES


def main() -> None:
    """Generate the set, convert it, and run on it; exits with 1 if the target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=20_000)
    parser.add_argument("--workbook", action="store_true", help="use xlsx; takes several minutes")
    parser.add_argument("--keep", type=Path, help="keep the set, cache and results in this folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        file = folder / f"set-{options.scenarios}.{'xlsx' if options.workbook else 'csv'}"
        write_set(file, options.scenarios)
        size = file.stat().st_size / 1e6
        print(f"{file.name}: {options.scenarios:,} scenarios of {YEARS} years, {size:,.0f} MB")
        run = ["run", "ftk", "--paths", str(options.scenarios), "--out", str(folder / "results")]
        run += ["--set", f"market.scenarios={file}"]
        for setting in ("market.source=scenarios", "steps_per_year=1", "stakes=false"):
            run += ["--set", setting]
        met = [
            measure("convert to Parquet", ["inspect", "scenarios", str(file)], folder),
            measure("run ftk", run, folder),
        ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
