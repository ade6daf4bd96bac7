"""What the board holds, its file, and its page."""

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import vlab
from lessons.app.board import contents
from lessons.app.board.contents import Board, Item
from lessons.app.board.file import board_bytes, items_in
from lessons.app.board.suiting import suited
from tests.support import ROOT
from vlab.store.export import zipped

SAMPLES = ROOT / "tests" / "samples"
SAVED = (SAMPLES / "board-1.vlabboard").read_bytes()


def record(seed, **more):
    u = np.random.default_rng(seed).normal(size=400)
    return vlab.Record(**{"u": u, "y": 2 * u, "fs_hz": 100} | more)


def changed(**files):
    with zipfile.ZipFile(io.BytesIO(SAVED)) as archive:
        own = {name: archive.read(name) for name in archive.namelist()}
    return zipped(own | {name.strip("_").replace("_", "."): x for name, x in files.items()})


def test_the_sample_opens_and_a_saved_board_comes_back_whole():
    items = items_in("sample", SAVED)
    assert [(each.name, each.estimator) for each in items] == [
        ("Multisine", "auto"),
        ("Noise at 10 mV, été", "lpm"),
        ("Second order", "auto"),
    ]
    assert items[2].value.modes[0].frequency_hz == pytest.approx(68.5, abs=1)
    board = Board()
    board.add(items)
    for path in sorted(SAMPLES.glob("*.vlab")):
        board.add(items_in(path.name, path.read_bytes()))
    again = items_in("again", board_bytes(board.items))
    assert [each.name for each in again] == [each.name for each in board.items]
    assert np.array_equal(again[1].value.y, items[1].value.y)
    assert board.add(again) == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "damaged"),
        (SAVED[:-40], "damaged"),
        (SAVED[:500] + bytes(50) + SAVED[550:], "damaged"),
        (changed(board_json=b"[]"), "damaged"),
        (changed(board_json=b'{"version": 1, "items": [{"name": 3}]}'), "damaged"),
        (changed(board_json=json.dumps({"version": 2}).encode()), "update vlab"),
        (changed(_3_vlab=zipped({"vlab.json": b"{}"})), "Item 3 of b is damaged"),
    ],
    ids=range(7),
)
def test_a_damaged_file_is_refused(content, message):
    with pytest.raises(vlab.InputError, match=message):
        items_in("b", content)


def test_a_full_board_takes_all_or_nothing(monkeypatch):
    board, items = Board(), [Item.of(record(seed), "run") for seed in range(41)]
    board.add(items[:2])
    with pytest.raises(vlab.InputError, match="41 items"):
        board.add(items)
    monkeypatch.setattr(contents, "MAX_MEGABYTES", 3.5 * items[0].size / 2**20)
    with pytest.raises(vlab.InputError, match="Remove some data"):
        board.add(items[:4])
    assert [each.name for each in board.items] == ["run", "run (2)"]
    first, second = board.items
    board.rename(second, " \n")
    board.rename(first, "run (2)")
    assert (first.name, second.name) == ("run (2) (2)", "run (2)")
    board.remove(first)
    assert board.items == [second]


def test_a_model_runs_only_on_data_that_suits_it():
    channels = {"inputs": [vlab.Channel("u", "V")], "outputs": [vlab.Channel("y", "V")]}
    frf = vlab.estimate_frf(record(1, **channels))
    in_s, in_z = (vlab.fit_transfer_function(frf, zeros=0, poles=0, domain=x) for x in "sz")
    faster = record(2, fs_hz=250, **channels)
    assert vlab.validate(suited(in_s, faster)[0], faster).error_db < -100
    for model, data, message in (
        (in_z, faster, "runs at 100 Hz, but the data was sampled at 250 Hz"),
        (
            in_s,
            replace(faster, outputs=[vlab.Channel("y", "mV")]),
            "y in V, but the data has y in mV",
        ),
        (in_s, record(3, y=np.ones((2, 400))), "the data has 1 input and 2 outputs"),
    ):
        with pytest.raises(vlab.InputError, match=message):
            suited(model, data)


def test_every_kind_of_model_is_overlaid_shown_and_validated():
    board = Board()
    board.add(items_in("sample", SAVED))
    for path in sorted(SAMPLES.glob("model*.vlab")):
        board.add(items_in(path.name, path.read_bytes()))
    app = AppTest.from_string(
        "from lessons.app.board.page import show_board\nshow_board()", default_timeout=120
    )
    app.session_state["board/contents"] = board

    def run(tab):
        app.session_state["board/tab"] = tab
        app.run()
        assert not app.exception
        assert not app.error
        assert app.get("vega_lite_chart")

    run("Overlay")
    for view in app.radio[0].options[1:]:
        app.radio[0].set_value(view)
        run("Overlay")
    run("Model")
    for name in app.selectbox[0].options[1:]:
        app.selectbox[0].set_value(name)
        run("Model")
    app.selectbox[0].set_value("Second order")
    run("Model")
    run("Validate")
    assert any("All models on this data" in each.value for each in app.markdown)
    run("Analyse")
