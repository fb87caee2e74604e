import socket

import pytest

import alm_abm
from alm_abm.dashboard import server


def test_without_the_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda module: None)
    outcome = cli("serve")
    assert outcome.code == 1 and "[viz]" in outcome.err


def test_bad_input_is_refused_before_anything_is_served(cli, monkeypatch):
    monkeypatch.setattr(server, "_EXTRA", ())
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, message in (
            (["defualt"], "Did you mean 'default'"),
            (["--port", 70000], "between 0 and 65535"),
            (["--port", taken.getsockname()[1]], "Give another port"),
        ):
            outcome = cli("serve", *arguments)
            assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize(
    ("host", "origin", "is_own"),
    [
        (b"127.0.0.1:8765", b"", True),
        (b"localhost:8765", b"http://localhost:8765", True),
        (b"127.0.0.1:8765", b"http://other.invalid", False),
        (b"other.invalid:8765", b"http://other.invalid:8765", False),
    ],
)
def test_only_the_dashboards_own_pages_are_answered(host, origin, is_own):
    guard = server._OwnPagesOnly(None, "127.0.0.1")
    assert guard._is_own({b"host": host, b"origin": origin}) == is_own


def test_a_description_that_set_may_have_made_untrue_is_replaced():
    own = server._opening("floor-cap", {"paths": 8}).description
    assert "--set" in server._opening("floor-cap", {"years": 2}).description != own


def test_it_opens_a_results_folder(tmp_path):
    results = alm_abm.run("floor-cap", {"years": 1}, paths=4, out=tmp_path)
    assert server._opening(str(tmp_path), {}).summary.equals(results.summary)
