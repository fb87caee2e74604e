"""Serving the dashboard. Nothing of the `viz` extra is imported until it is known to be there."""

import contextlib
import gc
import ipaddress
import os
import socket
import sys
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from alm_abm.errors import AlmError, InputError
from alm_abm.experiments.results import Results
from alm_abm.experiments.store import load_results
from alm_abm.experiments.workspace import MANIFEST
from alm_abm.files import user_path
from alm_abm.scenario.loading import ScenarioLike, load_scenario
from alm_abm.scenario.settings import Scenario
from alm_abm.scenario.setup import read_inputs

_EXTRA = ("solara", "uvicorn", "starlette", "altair", "ipyvuetify")
_FLAGS = ("paths", "seed")


def serve(
    scenario: ScenarioLike = "default",
    overrides: Mapping[str, Any] | None = None,
    *,
    host: str = "127.0.0.1",
    port: int = 8765,
) -> None:
    """Serve the dashboard until interrupted, and print its address. Needs the `viz` extra.

    Parameters
    ----------
    scenario, overrides
        What the page opens with, as for `run`, or a results folder. It steps at most 2,048 of
        the paths. `paths` and `seed` among the overrides hold for every scenario in its list.
    host
        The address to listen on. The page has no password, so any other than the default
        shows the scenario to all who can reach it.
    port
        0 takes any free one.

    Examples
    --------
    >>> serve("ftk", {"years": 20}, port=0)  # doctest: +SKIP
    """
    if not all(find_spec(module) for module in _EXTRA):
        raise AlmError(
            "the dashboard needs the viz extra. In the project's folder, run "
            "`pip install '.[viz]'` or `uv sync --extra viz`."
        )
    opening = _opening(scenario, overrides or {})  # a bad file is better reported here
    flags = {key: value for key, value in (overrides or {}).items() if key in _FLAGS}
    shared = load_scenario("default", flags)
    with _listen(host, port) as listener:
        application = _application()
        import uvicorn

        from alm_abm.dashboard import desk, page, uploads

        page.office = office = desk.Office(opening, {key: getattr(shared, key) for key in flags})
        address, port = listener.getsockname()[:2]
        is_private = ipaddress.ip_address(address).is_loopback
        config = uvicorn.Config(
            _OwnPagesOnly(application, host if is_private else None),
            log_level="warning",
            timeout_graceful_shutdown=2,
            ws_max_size=2 * uploads.MAX_BYTES,
        )
        shown = f"[{host}]" if ":" in host else host
        print(f"The dashboard is at http://{shown}:{port}/ (Ctrl+C stops it).", flush=True)
        if not is_private:
            print("Note: it has no password, and other machines can reach it.", file=sys.stderr)
        gc.freeze()  # else every few redraws would search all imported modules for garbage
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
        office.close()
        gc.unfreeze()


def _opening(scenario: ScenarioLike, overrides: Mapping[str, Any]) -> Scenario | Results:
    if isinstance(scenario, str | Path) and (user_path(scenario) / MANIFEST).is_file():
        if others := sorted(overrides.keys() - _FLAGS):
            raise InputError(f"{others[0]}: stored results cannot be changed. Leave out --set.")
        return load_results(scenario)
    settings = load_scenario(scenario, overrides)
    read_inputs(settings)
    if overrides.keys() - {*_FLAGS, "name"} and "description" not in overrides:
        told = f"The scenario “{settings.name}”, with settings changed by --set."
        return settings.model_copy(update={"description": told})  # its own may no longer be true
    return settings


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"port: got {port}, but it should be between 0 and 65535.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise InputError(
            f"cannot listen on host '{host}', port {port}: {reason}. Give another port or host."
        ) from None


def _application() -> Any:
    """Solara's web application, set never to reach out."""
    import solara.settings

    solara.settings.assets.proxy = True  # scripts and fonts come from the installed package
    solara.settings.assets.cdn = "offline:"  # and one that is missing there is not fetched
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"
    settings.theme.show_banner, settings.theme.loader = False, "plain"
    settings.theme.title = "alm_abm"
    settings.kernel.cull_timeout = "1h"  # how long a page waits for a lost connection
    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice on embedding the page
    os.environ["SOLARA_APP"] = "alm_abm.dashboard.page"
    from solara.server.starlette import app

    return app


class _OwnPagesOnly:
    """Keeps other sites that are open in the user's browser from driving or reading the page."""

    def __init__(self, application: Any, private_host: str | None) -> None:
        self.application = application
        self.names = private_host and {private_host.lower(), "localhost", "127.0.0.1", "::1"}

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from starlette.responses import PlainTextResponse

        if scope["type"] == "lifespan" or self._is_own(dict(scope["headers"])):
            await self.application(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = PlainTextResponse("Open the address that `alm-abm serve` printed.", 403)
            await refusal(scope, receive, send)

    def _is_own(self, headers: Mapping[bytes, bytes]) -> bool:
        host, origin = (headers.get(key, b"").decode("latin-1") for key in (b"host", b"origin"))
        try:
            is_known = not self.names or urlsplit(f"//{host}").hostname in self.names
            return is_known and (not origin or urlsplit(origin).netloc == host)
        except ValueError:
            return False
