import io
import json
import re
import runpy
import zipfile
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from scipy.io import loadmat

import vlab
from tests.support import ROOT
from tests.support import two_by_two as plant
from tests.support.bad_input import FILTER, FS_HZ, measurement, record
from vlab.core.frozen import Floats, frozen
from vlab.parametric.base import Model
from vlab.store import _model_fields

KINDS = ("transfer_function", "box_jenkins", "nonlinear", "state_space")


@cache
def fitted(kind):
    if kind == "transfer_function":
        frf = vlab.estimate_bla(measurement())
        return vlab.fit_transfer_function(frf, zeros=1, poles=2, domain="z")
    if kind == "box_jenkins":
        return vlab.fit_box_jenkins(record(), zeros=1, poles=2, noise_zeros=0, noise_poles=1)
    if kind == "nonlinear":
        return vlab.fit_nonlinear(measurement(), poles=2, degree=3)
    if kind == "blocks":
        return vlab.fit_nonlinear(measurement(), poles=2, structure="hammerstein", curve="spline")
    return vlab.fit_state_space(measurement(), order=2, domain="z")


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_model_gives_the_same_answers(kind, tmp_path):
    model = fitted(kind)
    vlab.save(model, tmp_path / "first.vlab")
    vlab.save(vlab.load(tmp_path / "first.vlab"), tmp_path / "second.vlab")
    loaded = vlab.load(tmp_path / "second.vlab")
    assert repr(loaded) == repr(model)
    assert [each.kind for each in loaded.warnings] == [each.kind for each in model.warnings]
    assert np.array_equal(loaded.simulate(record().u), model.simulate(record().u))
    for method in ("jackknife", "linear"):
        assert np.array_equal(*(each.mode_intervals(method=method) for each in (loaded, model)))
        assert np.array_equal(
            *(each.response_bound([5], method=method) for each in (loaded, model))
        )


@pytest.mark.parametrize("kind", KINDS)
def test_the_sample_models_open(kind):
    """They were fitted to a cubic ahead of `FILTER`."""
    model = vlab.load(ROOT / "tests" / "samples" / f"model_v3_{kind}.vlab")
    pole = np.log(np.roots(FILTER[1])[0]) * FS_HZ
    assert model.modes[0].frequency_hz == pytest.approx(abs(pole) / (2 * np.pi), rel=0.02)
    low, high = model.mode_intervals()[0, 0]
    assert 0 < high - low < 1
    assert vlab.validate(model, record()).error_db < -15


@pytest.mark.parametrize(
    "options",
    [
        {"structure": "wiener-hammerstein", "curve": "spline", "delay": 1},
        {"structure": "feedback", "curve": "sigmoid", "signals": 2},
        {"structure": "feedback", "branches": 2, "signals": 2},
    ],
)
def test_a_loaded_model_of_blocks_gives_the_same_answers(options, tmp_path):
    model = vlab.fit_nonlinear(record(), poles=2, restarts=0, **options)
    vlab.save(model, tmp_path / "m.vlab")
    loaded = vlab.load(tmp_path / "m.vlab")
    assert repr(loaded) == repr(model)
    for start in (None, record()):
        assert np.array_equal(*(each.simulate(record().u, start=start) for each in (loaded, model)))
    with pytest.raises(vlab.InputError, match=r"\.vlab"):
        vlab.export(model, tmp_path / "m.py")


def test_the_sample_model_of_blocks_opens():
    model = vlab.load(ROOT / "tests" / "samples" / "model_v3_blocks.vlab")
    pole = np.roots(FILTER[1])[0]
    assert np.abs(np.roots(model.filters[1][1]) - pole).min() < 0.01
    assert vlab.validate(model, record()).error_db < -15


@dataclass(frozen=True)
class Curve:
    knots: Floats
    name: str | None


@frozen
class Blocks(Model):
    linear: tuple[vlab.TransferFunction, ...]
    curves: tuple[Curve, ...]
    degree: int


def test_a_new_kind_needs_only_a_name(tmp_path, monkeypatch):
    inner = fitted("box_jenkins")
    common = {name: getattr(inner, name) for name in Model.__dataclass_fields__}
    model = Blocks(**common, linear=(inner,), curves=(Curve(np.ones(3), None),), degree=3)
    with pytest.raises(vlab.InputError, match="cannot be saved"):
        vlab.save(model, tmp_path / "m.vlab")
    with monkeypatch.context() as patch:
        patch.setitem(_model_fields._KINDS, "test-blocks", Blocks)
        vlab.save(model, tmp_path / "m.vlab")
        assert repr(vlab.load(tmp_path / "m.vlab")) == repr(model)
    with pytest.raises(vlab.InputError, match="update vlab"):
        vlab.load(tmp_path / "m.vlab")


def damaged_copies(members):
    """With each field missing or of a wrong kind, and each array spoilt, in turn."""
    header = json.loads(members["vlab.json"])
    fields = header["model"]["fields"]
    for name in fields:
        for wrong in ({"kind": "os.system", "fields": {}}, [[1]], {"array": "none"}, float("nan")):
            model = header["model"] | {"fields": fields | {name: wrong}}
            yield members | {"vlab.json": json.dumps(header | {"model": model})}
    for name in (each for each in members if each.endswith(".npy")):
        array = np.load(io.BytesIO(members[name]))
        longer = (
            [] if re.search("samples|filters", name) else [np.repeat(array, 2, -1)]
        )  # any length
        for wrong in (array * np.nan, array[None], *longer, array.astype(object)):
            np.save(buffer := io.BytesIO(), wrong)
            yield members | {name: buffer.getvalue()}


@pytest.mark.parametrize("kind", [*KINDS, "blocks"])
def test_a_damaged_model_is_refused(kind, tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "samples" / f"model_v3_{kind}.vlab") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for copy in damaged_copies(members):
        with zipfile.ZipFile(tmp_path / "bad.vlab", "w") as archive:
            for name, content in copy.items():
                archive.writestr(name, content)
        with pytest.raises(vlab.InputError, match=r"bad\.vlab"):
            vlab.load(tmp_path / "bad.vlab")


@pytest.mark.parametrize("read", [vlab.read_data, vlab.read_file])
def test_a_model_is_not_taken_for_data(read):
    with pytest.raises(vlab.InputError, match=r"holds a fitted model.*vlab\.load"):
        read(ROOT / "tests" / "samples" / "model_v3_state_space.vlab")


@pytest.mark.parametrize("delay_s", [0.002, 0.02, 0.0205, 0.1, 3])
@pytest.mark.parametrize("domain", ["s", "z"])
def test_a_delay_is_exported_rightly(delay_s, domain, tmp_path):
    hertz = np.linspace(1, 300, 50)
    exact = np.exp(-2j * np.pi * hertz * delay_s) / (1 + 1j * hertz / 40)
    frf = vlab.import_frf(exact, frequency_hz=hertz, fs_hz=1000)
    model = vlab.fit_transfer_function(frf, zeros=1, poles=1, domain=domain, delay_s=delay_s)
    script = runpy.run_path(str(*vlab.export(model, tmp_path / "m.py")))
    omega = 2 * np.pi * hertz[[0, -1]]
    whole, part = (
        script[x].frequency_response(omega).complex for x in ("model", "model_without_delay")
    )
    expected = model.evaluate(hertz[[0, -1]]).ravel()
    assert whole == pytest.approx(expected, rel=1e-4)
    assert part * np.exp(-1j * omega * script["delay_s"]) == pytest.approx(expected)
    assert any("exact" in each for each in script["warnings"]) == hasattr(script["model"], "omega")


def test_a_state_space_model_is_exported(tmp_path):
    analysis = vlab.analyze(plant.measure(1, realizations=2, period=256), states=4, domain="z")
    expected, z = analysis.model.evaluate([50])[0], np.exp(2j * np.pi * 50 / plant.FS_HZ)
    assert runpy.run_path(str(*vlab.export(analysis, tmp_path / "m.py")))["model"](
        z
    ) == pytest.approx(expected)
    found = loadmat(*vlab.export(analysis, tmp_path / "m.mat"), simplify_cells=True)["model"]
    response = found["C"] @ np.linalg.solve(z * np.eye(4) - found["A"], found["B"]) + found["D"]
    assert response == pytest.approx(expected)
    assert 'model_A,"[3,3]"' in vlab.export(analysis, tmp_path / "m.csv")[-1].read_text("utf-8")
    assert vlab.load(*vlab.export(analysis, tmp_path / "m.vlab")).modes == analysis.model.modes
    with pytest.raises(vlab.InputError, match="fit one first"):
        vlab.export(replace(analysis, model=None), tmp_path / "none.vlab")
