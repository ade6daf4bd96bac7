"""Starting Streamlit so that it stays on this computer."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

import vlab
from lessons.app.uploads import MAX_MEGABYTES

if TYPE_CHECKING:
    from starlette.routing import Route

_PORTS = range(8501, 8601)
_OPTIONS = {
    "browser.gatherUsageStats": False,
    "server.showEmailPrompt": False,
    # Headless, because otherwise Streamlit also opens the browser and offers to install add-ons.
    "server.headless": True,
    "server.maxUploadSize": MAX_MEGABYTES,
    "server.fileWatcherType": "none",
    "logger.hideWelcomeMessage": True,
    "client.toolbarMode": "viewer",
    "client.showErrorLinks": False,
    "runner.magicEnabled": False,
    # A full collection after every click stops all sessions for a good part of a second.
    "runner.postScriptGC": False,
    "global.developmentMode": False,
    "theme.light.primaryColor": "#1f5fd0",
    "theme.dark.primaryColor": "#4a86e8",
}


def serve(host: str, port: int | None, *, open_browser: bool) -> None:
    from streamlit import App, net_util
    from streamlit.web import bootstrap
    from streamlit.web.server.starlette.starlette_server import UvicornRunner

    port = _free_port(host, port)
    # To judge a page of unknown origin, Streamlit asks an outside service for this computer's
    # address. No option turns that off.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
    _send_without_delay()
    options = {**_OPTIONS, "server.address": host, "server.port": port}
    flags = {name.replace(".", "_"): value for name, value in options.items()}
    bootstrap.load_config_options(flags)
    folder = os.environ.get("VLAB_CLASS")
    routes = _serve_class(Path(folder)) if folder else []
    threading.Thread(target=_announce, args=(host, port, open_browser), daemon=True).start()
    script = Path(__file__).parent / "entry" / "main.py"
    if not routes:
        bootstrap.run(str(script), False, [], flags)
        return
    # Uvicorn raises the signal again once it has stopped, which would skip Python's clean-up.
    for stopping in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stopping, lambda *_: None)
    # Not App.run, which puts the folder of the running command at the head of sys.path.
    UvicornRunner(App(script, routes=routes)).run()


def _send_without_delay() -> None:
    """Streamlit leaves Nagle's algorithm on, which holds back the end of each page for 40 ms."""
    from streamlit.web.server.starlette import starlette_server

    if (bind := vars(starlette_server).get("_bind_socket")) is None:
        return  # a later Streamlit, which then only answers as it usually does

    def bound(*arguments: object, **options: object) -> socket.socket:
        listener: socket.socket = bind(*arguments, **options)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
        return listener

    vars(starlette_server)["_bind_socket"] = bound


def _serve_class(folder: Path) -> list[Route]:
    """Start sending grades, and return the routes that a class needs beside the pages."""
    from lessons.assignments.classroom import Classroom
    from lessons.lti.passback import keep_sending
    from lessons.lti.registration import registered, require_library
    from lessons.lti.routes import lti_routes
    from lessons.serving.cookies import sign_in_route
    from lessons.serving.sessions import Sessions
    from lessons.serving.state import State

    state = State(Classroom(folder))
    if registered(state.folder):  # a mistake should stop the start, not a student's launch
        require_library()
    threading.Thread(target=keep_sending, args=(state,), daemon=True).start()
    return [sign_in_route(Sessions(state)), *lti_routes(state)]


def _free_port(host: str, wanted: int | None) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    reason = None
    for port in _PORTS if wanted is None else [wanted]:
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as error:
            reason = error.strerror
        else:
            return port
    raise vlab.InputError(
        f"The app cannot listen on {host}: {reason}. Try another --port or --host"
    )


def _announce(host: str, port: int, open_browser: bool) -> None:
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    while True:
        try:
            socket.create_connection((address, port), timeout=1).close()
            break
        except OSError:
            time.sleep(0.2)
    url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
    print(f"vlab is running at {url}\nKeep this window open. Ctrl+C stops it.", file=sys.stderr)
    if open_browser:
        webbrowser.open(url)
