"""Time and memory to load and group a census, and what grouping does to its liability."""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from alm_abm.actuarial.census import Census, group
from alm_abm.actuarial.mortality import Mortality
from alm_abm.settings import validate

SIZES = (250_000, 500_000, 1_000_000)
START_YEAR, RETIREMENT_AGE, INTEREST = 2026, 67, 0.03


def write_census(path: Path, size: int) -> None:
    """Made-up people as a Dutch spreadsheet saves them, which is the slow path of the reader."""
    random = np.random.default_rng(size)
    age = random.uniform(20, 95, size)
    born = np.datetime64(f"{START_YEAR}-01-01") - (age * 365.25).astype("timedelta64[D]")
    days, codes = np.unique(born, return_inverse=True)
    left = np.where(random.random(size) < 0.3, "slaper", "actief")
    status = np.where(age < RETIREMENT_AGE, left, "gepensioneerd")
    service = (np.minimum(age, RETIREMENT_AGE) - 20) * random.random(size)
    wage = random.lognormal(10.7, 0.4, size)
    euros = str.maketrans(",.", ".,")
    columns = {
        "Nummer": np.arange(size),
        "Geboortedatum": pd.DatetimeIndex(days).strftime("%d-%m-%Y")[codes],
        "Geslacht": random.choice(["M", "V"], size),
        "Status": status,
        "Dienstjaren": service.round(2),
        "Salaris": [f"€ {amount:,.2f}".translate(euros) for amount in wage],
        "Opgebouwd pensioen": (0.0175 * service * wage).round(2),
    }
    pd.DataFrame(columns).to_csv(path, sep=";", decimal=",", index=False)


def annuities() -> list[float]:
    """By age, the value of 1 a year from the retirement age."""
    table = Mortality().load()
    values = []
    for age in range(100):
        survival = table.survival(age, START_YEAR, None)
        years = np.arange(len(survival))
        values.append((survival * (age + years >= RETIREMENT_AGE)) @ (1 + INTEREST) ** -years)
    return values


def measure(path: Path) -> tuple[float, float, int, float]:
    """CPU seconds, peak GB, cohorts, and the liability's change from valuing at exact ages."""
    started = time.process_time()
    people = validate(Census, path).people(accrual_rate=0.0175, start_year=START_YEAR)
    cohorts = group(people)
    seconds = time.process_time() - started
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    values = annuities()
    one_by_one = people["rights"] @ np.interp(people["age"], range(100), values)
    grouped = sum(cohort.count * cohort.rights * values[cohort.age] for cohort in cohorts)
    return seconds, peak, len(cohorts), grouped / one_by_one - 1


def main() -> None:
    """Each step runs in a fresh process, so that a peak of memory is its own."""
    print("Targets for a million people: 30 s, 2 GB, a change below 0.1%, and linear time.")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder, "census.csv")
        for size in SIZES:
            pool.apply(write_census, (path, size))
            seconds, peak, cohorts, change = pool.apply(measure, (path,))
            print(
                f"{size:>9,} people: {seconds:5.1f} s ({seconds / size * 1e6:.1f} µs each), "
                f"{peak:.2f} GB, {cohorts} cohorts, liability {change:+.4%}"
            )


if __name__ == "__main__":
    main()
