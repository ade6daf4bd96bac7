import json
import subprocess
import sys

import pytest

from lessons import paper
from lessons.paper.section import Claim, Section
from vlab_cli import main


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    report = tmp_path_factory.mktemp("paper") / "paper.html"
    command = [sys.executable, "-m", "vlab_cli", "reproduce", "--json", "--report", report]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout, done.stderr
    return done.returncode, json.loads(done.stdout), report


def test_every_claim_holds(reproduced):
    status, claims, _ = reproduced
    assert [
        claim for claim in claims if abs(claim["measured"] - claim["expected"]) > claim["tolerance"]
    ] == []
    assert all(claim["passed"] for claim in claims)
    assert len(claims) >= 20
    assert status == 0


def test_the_real_circuit_is_among_them(reproduced, real_data):
    claim = next(
        each for each in reproduced[1] if each["name"].startswith("Silverbox: the textbook")
    )
    assert 3 <= claim["measured"] <= 6


def test_every_figure_is_drawn(reproduced, page):
    page.goto(reproduced[2].as_uri())
    sections = page.locator("h2").count()
    page.locator(".chart canvas").nth(sections - 1).wait_for()
    assert sections >= 13


def test_a_failed_claim_exits_with_1(monkeypatch, capsys):
    monkeypatch.setattr(
        paper, "reproduce_paper", lambda *_: [Section("", [Claim("Two is one", 1, 2, 0.5)], list)]
    )
    monkeypatch.setattr(sys, "argv", ["vlab", "reproduce"])
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 1
    assert "FAIL" in capsys.readouterr().out
