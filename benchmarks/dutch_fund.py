"""Race `alm-abm run dutch-fund` against `ftk`: 2,000 paths, 60 years, monthly, with stakes."""

from _measure import command, is_quick, row

if __name__ == "__main__":
    size = ("--paths", "64", "--set", "years=10") if is_quick(__doc__) else ()
    for name in ("ftk", "dutch-fund"):  # compiles the kernels, and solves what is cached
        command("run", name, "--paths", 8, *size[2:])
    ftk, dutch = (command("run", name, *size) for name in ("ftk", "dutch-fund"))
    row("ftk, processor time", ftk.processor, "s")
    row("dutch-fund, processor time", dutch.processor, "s")
    row("dutch-fund over ftk", dutch.processor / ftk.processor, "times", at_most=3)
    row("dutch-fund, peak memory", dutch.gigabytes, "GB", at_most=1)
