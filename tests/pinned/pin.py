"""Refresh the pinned summaries of the bundled scenarios and experiments, and print what moved."""

import argparse
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import alm_abm
from alm_abm.scenario.bundled import bundled_files

FOLDER = Path(__file__).parent
PATHS = 256
LABELS = ("variant", "scope", "metric")
BUNDLED = [(noun, name) for noun in ("scenario", "experiment") for name in bundled_files(noun)]

# Between AVX-512 with the locked libraries and SSE 4.2 with the lowest allowed, figures moved by
# at most 1.3e-6 of their row's largest number where a solver works in single precision, and by
# 1.3e-7 elsewhere. The absolute part covers figures that are zero but for rounding.
RELATIVE, ABSOLUTE = 1e-5, 1e-9


def file_of(noun, name):
    return FOLDER / f"{noun}s" / f"{name}.csv"


def simulate(noun, name, out=None):
    """Today's results, under the overrides of `smaller.toml`."""
    smaller = tomllib.loads((FOLDER / "smaller.toml").read_text(encoding="utf-8"))
    overrides = {"paths": PATHS} | smaller.get(f"{noun}s", {}).get(name, {})
    overrides = {key: None if value == "none" else value for key, value in overrides.items()}
    function = alm_abm.run if noun == "scenario" else alm_abm.experiment
    source = bundled_files(noun)[name]
    if kept := overrides.pop("only", None):
        source = {"name": name} | with_only(tomllib.loads(source.read_text("utf-8")), kept)
    results = function(source, overrides, out=out)
    if results.failures:
        raise RuntimeError(f"variants of {name} failed: {results.failures}")
    return results


def with_only(design, kept):
    """An experiment with only some of its variants, and of the named sets on its grid's axes."""

    def some(table):
        return {name: own for name, own in table.items() if name in kept}

    grid = {axis: some(sets) for axis, sets in design["grid"].items()}
    return design | {"variants": some(design["variants"]), "grid": grid}


def read(file):
    return pd.read_csv(
        file, dtype=dict.fromkeys(LABELS, str), keep_default_na=False, na_values=[""]
    )


def write(summary, file):
    """Seven digits, and 0 for what is only rounding, so that a diff shows real changes alone."""
    numbers = summary.select_dtypes("number")
    noise = np.maximum(1e-12 * numbers.abs().max(axis=1), ABSOLUTE / 10)
    tidy = summary.assign(**numbers.mask(numbers.abs().lt(noise, axis=0), 0.0))
    file.parent.mkdir(exist_ok=True)
    tidy.to_csv(file, index=False, float_format="%.7g", lineterminator="\n")


def moved(pinned, summary):
    """A line for each row that has come, gone or changed; the largest changes first."""
    old, new = (t.set_index([c for c in LABELS if c in t]) for t in (pinned, summary))
    lines = [f"gone: {' / '.join(key)}" for key in old.index.difference(new.index)]
    lines += [f"new: {' / '.join(key)}" for key in new.index.difference(old.index)]
    if list(old) != list(new):
        return [f"the columns were {list(old)}, and are {list(new)}", *lines]
    old, new = old.astype(float).align(new, join="inner")
    allowed = ABSOLUTE + RELATIVE * old.abs().where(np.isfinite(old), 0).max(axis=1)
    same = (old == new) | (old.isna() & new.isna())
    excess = (new - old).abs().div(allowed, axis=0).fillna(np.inf).mask(same, 0)
    worst = excess.max(axis=1).sort_values(ascending=False, kind="stable")
    for key in worst.index[worst > 1]:
        columns = excess.columns[excess.loc[key] > 1]
        changes = (f"{c} {old.at[key, c]:.7g} -> {new.at[key, c]:.7g}" for c in columns)
        lines.append(f"{' / '.join(key)}: {', '.join(changes)}")
    return lines


def shortened(lines, most=40):
    return "\n".join([*lines[:most], *[f"and {len(lines) - most} more"] * (len(lines) > most)])


def strays():
    """The files of scenarios and experiments that are not bundled."""
    return set(FOLDER.glob("*/*.csv")) - {file_of(*entry) for entry in BUNDLED}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="bundled scenarios and experiments; absent: all")
    names = parser.parse_args(arguments).names
    if unknown := set(names) - {name for _, name in BUNDLED}:
        parser.error(f"not bundled: {', '.join(sorted(unknown))}")
    for noun, name in BUNDLED:
        if name in names or not names:
            file, summary = file_of(noun, name), simulate(noun, name).summary
            lines = moved(read(file), summary) if file.exists() else ["pinned for the first time"]
            print(f"== {noun} {name}\n{shortened(lines) or 'unchanged'}", flush=True)
            if lines:
                write(summary, file)
    for file in () if names else strays():
        print(f"== removed {file.name}")
        file.unlink()


if __name__ == "__main__":
    main()
