"""What `run`, `experiment` and `optimise` say when they have finished."""

from alm_abm.cli import output
from alm_abm.experiments.results import Results
from alm_abm.experiments.store import REPORT
from alm_abm.report.names import notes_in_words
from alm_abm.report.opening import lead_of
from alm_abm.report.page import headline_table


def show_results(results: Results, *, as_json: bool) -> None:
    """Print the whole summary as JSON, or the finding and the headline figures."""
    if as_json:
        output.print_json(results.summary)
    else:
        lead = lead_of(results)
        print(*lead.sentences, *lead.detail, sep="\n\n")
        output.print_table(headline_table(results))
    show_notes(results)


def show_notes(results: Results) -> None:
    """Tell of notes, failed variants and the report, on standard error."""
    for note in notes_in_words(results):
        output.print_note(f"Note: {note}")
    for name, error in results.failures.items():
        output.print_note(f"Error: variant '{name}' failed: {error}")
    if results.folder:
        output.print_note(f"Report: {results.folder / REPORT}")
