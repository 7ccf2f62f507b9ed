"""The public function, which serves the what-if page until it is interrupted."""

from __future__ import annotations

import errno
import socket
import threading
import webbrowser
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path

import greensource

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8765
_ANY_PORT = 0
_LAST_PORT = 65535
_EXTRA = ("starlette", "uvicorn", "tomli_w")
# Windows lets Ctrl-C through only between waits.
_SECONDS_TO_WAIT = 0.5


def explore(
    scenario: greensource.Scenario | str | Path | Mapping[str, object],
    *,
    port: int | None = None,
    browser: bool = True,
    settings: Mapping[str, object] | None = None,
    policies: Sequence[str] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    compute: greensource.Compute | None = None,
) -> None:
    """Serve a what-if page on this computer, until Ctrl-C or a notebook's interrupt.

    Its sliders move demand, lead times, an outage, the carbon price and the cap, with the plans
    held or made again. Its figures are those of `run`. The page's address is printed once the
    policies have been planned. It needs the extra `app`.

    Args:
        scenario: A path, an example's name, the tables of a scenario file, or a `Scenario`.
        port: Where to listen, on 127.0.0.1. By default 8765 or, if that is taken, any free port.
        browser: Whether to open the page.
        settings: Values by dotted key, which replace the scenario's own as `--set` does.
        policies: The only policies to show. By default, all.
        replications: The sample paths behind each figure. By default, the scenario's number.
        seed: Their seed. By default, the scenario's.
        compute: How to plan and simulate, and whether a policy's Python code may run.

    Raises:
        InputError: The scenario or an option is wrong, the port cannot be had, or the extra is
            not installed.
        InfeasibleError: A model's limits cannot all hold.
    """
    if not all(map(find_spec, _EXTRA)):
        raise greensource.InputError('The what-if page needs the extra app: pip install ".[app]"')
    from greensource.app.bench import Bench
    from greensource.app.server import serving
    from greensource.app.session import Session

    sizes = {"simulation.replications": replications, "simulation.seed": seed}
    stated = {key: value for key, value in sizes.items() if value is not None}
    loaded = greensource.load_scenario(scenario, settings).with_settings(stated)
    with _listening(port) as listener:
        print("Planning...", flush=True)
        bench = Bench(loaded, policies, compute or greensource.Compute())
        with (
            suppress(KeyboardInterrupt),
            closing(Session(bench)) as session,
            serving(session, listener) as server,
        ):
            address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
            print(f"The what-if page is at {address} until you press Ctrl-C.", flush=True)
            if browser:
                # Some browsers do not return until they are closed.
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            while server.is_alive():
                server.join(_SECONDS_TO_WAIT)


def _listening(port: int | None) -> socket.socket:
    """The port is claimed before any planning, so that nobody waits to be told that it is taken."""
    if port is None:
        with suppress(OSError):
            return socket.create_server((_LOOPBACK, _USUAL_PORT))
        port = _ANY_PORT
    if not _ANY_PORT <= port <= _LAST_PORT:
        raise greensource.InputError(f"port must be from 0 to {_LAST_PORT}, not {port}.")
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = "another program is using it" if error.errno == errno.EADDRINUSE else error.strerror
        raise greensource.InputError(
            f"Cannot listen on port {port}: {cause}. Choose another, or leave the port out."
        ) from None
