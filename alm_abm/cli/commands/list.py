"""`alm-abm list`."""

from alm_abm.cli import options, output


def command(as_json: options.Json = False) -> None:
    """List the bundled scenarios, experiments, studies, problems and papers."""
    from alm_abm.api.catalogue import list_bundled

    output.show_table(list_bundled(), as_json=as_json)
