"""Time the `horizons` experiment on two processes with its policies cached, report included."""

from _measure import command, is_quick, row


def main() -> None:
    """A run on a few paths solves and caches the policies first."""
    size = ("--paths", 64) if is_quick(__doc__) else ()
    experiment = ("experiment", "horizons", "--jobs", 2)
    command(*experiment, "--paths", 16)
    usage = command(*experiment, *size)
    row("alm-abm experiment horizons --jobs 2", usage.seconds, "s", at_most=120)
    row("Processor time", usage.processor, "s")
    row("Peak memory of all processes", usage.gigabytes, "GB")


if __name__ == "__main__":
    main()
