"""A real adapter in the workbench: stopping it, closing its tab, and ending the server."""

import sys
import time

import pytest
from playwright.sync_api import expect

from tests.support import running_app
from tests.support.benches import FAST_DESIGN, served_red_pitaya, write_devices
from tests.support.pages import CHART, press, visit


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with served_red_pitaya() as emulator:
        host, port = emulator.host_and_port
        # Minutes in all, so that no run ends by itself.
        design = FAST_DESIGN | {"fs_hz": 125e6 / 4096, "period": 4096, "realizations": 200}
        settings = {
            "host": host,
            "port": port,
            "settle_s": 0.5,
            "defaults": design | {"periods": 4},
        }
        file = write_devices(tmp_path, kind="red-pitaya", plant="duffing", **settings)
        monkeypatch.setenv(*file.popitem())
        yield emulator


def test_the_outputs_go_off_however_the_visit_ends(bench, page, tmp_path):
    def start(tab):
        visit(tab, f"{url}/workbench?plant=bench")
        tab.get_by_role("button", name="Measure").click()
        wait_until(lambda: bench.driving)

    def stays_off():
        for _ in range(20):
            time.sleep(0.03)
            if bench.driving:
                return False
        return True

    with running_app([sys.executable, "-m", "vlab_cli"], tmp_path) as url:
        start(page)
        assert str(bench.host_and_port[1]) not in page.locator("body").inner_text()
        other = page.context.new_page()
        visit(other, f"{url}/workbench?plant=bench")
        press(other, "Measure")
        expect(other.get_by_text("Someone else is using the Red Pitaya")).to_be_visible()

        page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
        expect(page.get_by_text("records were finished, and are kept")).to_be_visible()
        page.wait_for_selector(CHART)
        assert stays_off()

        start(other)
        other.close()
        wait_until(stays_off)

        start(page)
    assert not bench.driving  # the server got SIGTERM
