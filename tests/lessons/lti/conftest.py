import shutil
import socket
import threading
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import jwt.algorithms
import pytest
import uvicorn
from cryptography.hazmat.primitives import serialization
from starlette.applications import Starlette

from lessons.assignments.classroom import Classroom
from lessons.assignments.roster import Student
from lessons.lti.launches import Directory
from lessons.lti.registration import KEY_FILE, registered
from lessons.lti.routes import lti_routes
from lessons.serving.sessions import Sessions
from lessons.serving.state import State
from tests.lessons.assignments.support import QUICK, released
from tests.lessons.lti.support import browser_session, keys, running_platform

PEOPLE = [Student("007", "Zoë Müller"), Student("008", "Ada"), Student("bo@example.edu", "Bo")]


@pytest.fixture(scope="session")
def _released(tmp_path_factory):
    released(folder := tmp_path_factory.mktemp("class"), PEOPLE)
    (folder / KEY_FILE).write_text(keys("tool")[0])
    return folder


@pytest.fixture
def folder(_released, tmp_path):
    return shutil.copytree(_released, tmp_path / "class")


_load_key = cache(serialization.load_pem_private_key)


@pytest.fixture
def platform(monkeypatch):
    # The libraries check an RSA key anew for each token, which is most of a launch's time.
    for module in (serialization, jwt.algorithms):
        monkeypatch.setattr(module, "load_pem_private_key", _load_key)
    with running_platform() as running:
        yield running


@contextmanager
def routes_of(folder):
    """The routes without the pages. Two of these share nothing but the folder."""
    app = Starlette(routes=lti_routes(State(Classroom(folder))))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = server.force_exit = True
            thread.join()


@contextmanager
def connected(folder, platform, *flags):
    room = Classroom(folder)
    sessions = Sessions(state := State(room))

    def post(browser, form, to=None):
        return browser.post(f"{to or url}/lti/launch", form, allow_redirects=False)

    def account(browser):
        session = sessions.by_cookie(browser.cookies.get_dict(), staff=False)
        return session and session.account

    def launch(*who, browser=None, **details):
        browser = browser or browser_session()
        response = post(browser, platform.form(browser, *who, **details))
        return account(browser), response.headers.get("location") or response.text

    def release_another():
        source = QUICK.replace('"quick"', '"second"').encode()
        room.release(source, room.rehearse(source))

    with routes_of(folder) as url:
        platform.connect(folder, url, *flags)
        yield SimpleNamespace(
            room=room,
            url=url,
            post=post,
            account=account,
            launch=launch,
            release_another=release_another,
            directory=Directory(state, registered(folder)),
        )


@pytest.fixture
def tool(folder, platform):
    with connected(folder, platform) as running:
        yield running
