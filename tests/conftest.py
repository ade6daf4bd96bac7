import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The tests run in two processes, whose threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.support")

from tests.support import running_app  # noqa: E402

# The same examples on every run, so that a statistical test cannot fail by chance.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _no_wiring_checks_of_the_user(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VLAB_WIRING", str(tmp_path_factory.mktemp("wiring")))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("VLAB_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip(
            "VLAB_DATA does not name the folder of real measurements: see docs/validation.md"
        )
    return Path(folder)


@pytest.fixture(scope="session")
def ngspice():
    from systems.plants.circuit.ngspice import is_installed

    if not is_installed():
        pytest.skip("ngspice is not on PATH, and VLAB_NGSPICE does not name it")


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    path = os.environ.get("VLAB_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("Chromium is not on PATH, and VLAB_BROWSER does not name it")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A page that fails its test if it asks for anything beyond this computer, or throws."""
    outside, errors = [], []

    def allow_local(route):
        if route.request.url.startswith(("http://127.0.0.1:", "file:")):
            route.continue_()
        else:
            outside.append(route.request.url)
            route.abort()

    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(60_000)
    context.route("**/*", allow_local)
    opened = context.new_page()
    opened.on(
        "websocket", lambda socket: "//127.0.0.1:" in socket.url or outside.append(socket.url)
    )
    opened.on("pageerror", lambda error: errors.append(error.message))
    yield opened
    context.close()
    assert outside == []
    assert errors == []


# Records, and refuses, every attempt of the server to reach another computer.
_WATCHED_SERVER = """
import sys
log = sys.argv.pop(1)

def watch(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        target = args[1] if event in ("socket.connect", "socket.sendto") else args
        if isinstance(target, tuple) and target[0] not in ("127.0.0.1", "localhost", "::1"):
            with open(log, "a") as file:
                print(event, target, file=file)
            raise OSError("outside request")

sys.addaudithook(watch)
from vlab_cli import main
main()
"""


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    """The address of a running app, and the file that lists its outside requests."""
    folder = tmp_path_factory.mktemp("app")
    log = folder / "outside.txt"
    log.touch()
    with running_app([sys.executable, "-c", _WATCHED_SERVER, str(log)], folder) as url:
        yield url, log
