"""What leaves vlab, read back by other programs."""

import runpy
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import systems
import vlab
from tests.support import ROOT, odd_random

NAMES = ("=1+1", '""";raise SystemExit\nµ')


@pytest.fixture(scope="module")
def analysis():
    """Two outputs, 3 and −1 times 1/(1 + s/500), with a little noise."""
    signal = odd_random(period=256, realizations=6)
    u = np.repeat(signal.samples[:, None], 2, axis=1)
    y = np.fft.irfft(np.fft.rfft(u) * true_response(np.fft.rfftfreq(256, 1 / 1220)).T)
    y += 1e-6 * np.random.default_rng(1).standard_normal(y.shape)
    return vlab.analyze(vlab.Measurement(u=u, y=y, fs_hz=1220, outputs=NAMES), fit=(0, 1))


def true_response(frequency_hz):
    return np.outer(1 / (1 + 2j * np.pi * np.asarray(frequency_hz) / 500), [3, -1])


def test_results_as_csv(analysis, tmp_path):
    frf, distortions, summary = (
        pd.read_csv(path) for path in vlab.export(analysis, tmp_path / "r.csv")
    )
    assert list(frf.output.unique()) == ["'=1+1", NAMES[1]]
    second = frf[frf.output == NAMES[1]]
    response = second["real"].to_numpy() + 1j * second["imaginary"].to_numpy()
    assert response == pytest.approx(true_response(second.frequency_hz)[:, 1], abs=1e-4)
    assert np.allclose(
        second.total_variance_of_mean, analysis.frf.total_variance_of_mean[:, 1, 0], atol=0
    )
    assert second.coherence.isna().all()
    powers = distortions[distortions.output == NAMES[1]].groupby("line").output_power.mean()
    values = summary.set_index(["quantity", "of"]).sort_index()
    assert float(values.value["even_db", NAMES[1]]) == pytest.approx(
        10 * np.log10(powers["even"] / powers["excited"])
    )
    pole = values.loc["model_parameter", "a0"]
    assert 499.9 < pole.low_95 < float(pole.value) < pole.high_95 < 500.1
    assert summary.iloc[0].tolist()[:3:2] == ["version", "1"]


def test_results_as_mat(analysis, tmp_path):
    found = loadmat(vlab.export(analysis, tmp_path / "r.mat")[0], simplify_cells=True)
    frf, model = found["frf"], found["model"]
    assert (found["version"], tuple(found["outputs"])) == (1, NAMES)
    assert pytest.approx(true_response(frf["frequency_hz"]), abs=1e-4) == frf["response"].T
    assert np.array_equal(
        frf["noise_variance_of_mean"].T, analysis.frf.noise_variance_of_mean[..., 0]
    )
    assert [*model["numerator"], *model["denominator"]] == pytest.approx([1500, -500, 1, 500], 1e-4)
    assert found["levels"]["odd_db"].tolist() == [each.odd_db for each in analysis.levels]


def test_results_for_python_control(analysis, tmp_path):
    found = runpy.run_path(str(vlab.export(analysis, tmp_path / "r.py")[0]))
    expected = true_response(found["frf"].omega / (2 * np.pi))
    assert pytest.approx(expected, abs=1e-4) == found["frf"].frdata[:, 0].T
    assert pytest.approx(expected, abs=1e-4) == found["model"](1j * found["frf"].omega)[:, 0].T
    assert tuple(found["outputs"]) == NAMES


@pytest.mark.parametrize("suffix", ["csv", "mat", "py"])
def test_a_record_with_a_noise_model_exports(tmp_path, suffix):
    u, noise = np.random.default_rng(1).standard_normal((2, 2000))
    record = vlab.Record(u=u, y=2 * u + 0.01 * noise, fs_hz=10)
    path = vlab.export(
        vlab.analyze(record, fit=(0, 0), noise_model=(1, 1)), tmp_path / f"r.{suffix}"
    )[0]
    read = {
        "csv": lambda: pd.read_csv(path)["real"].mean(),
        "mat": lambda: loadmat(path, simplify_cells=True)["model"]["numerator"],
        "py": lambda: runpy.run_path(str(path))["model"].dcgain(),
    }
    assert read[suffix]() == pytest.approx(2, abs=0.01)


def test_version_1_of_the_results_keeps_its_names(analysis, tmp_path):
    def names(folder):
        tables = [list(pd.read_csv(path)) for path in sorted(folder.glob("results_v1*.csv"))]
        found = loadmat(folder / "results_v1.mat", simplify_cells=True)
        structs = {name: set(x) if isinstance(x, dict) else None for name, x in found.items()}
        return tables, structs

    for suffix in ("csv", "mat"):
        vlab.export(analysis, tmp_path / f"results_v1.{suffix}")
    tables, structs = names(tmp_path)
    released_tables, released_structs = names(ROOT / "tests/samples")
    for columns, released in zip(tables, released_tables, strict=True):
        assert columns[: len(released)] == released
    for name, released in released_structs.items():
        assert structs[name] is None if released is None else released <= structs[name]


def test_the_standard_errors_are_in_every_export(analysis, tmp_path):
    expected = [each.total_db for each in analysis.level_errors]
    summary = pd.read_csv(vlab.export(analysis, tmp_path / "r.csv")[2])
    mat = loadmat(vlab.export(analysis, tmp_path / "r.mat")[0], simplify_cells=True)
    script = runpy.run_path(str(vlab.export(analysis, tmp_path / "r.py")[0]))
    assert [float(x) for x in summary.value[summary.quantity == "total_error_db"]] == expected
    assert mat["level_errors"]["total_db"].tolist() == expected
    assert [each["total_db"] for each in script["level_errors"]] == expected
    assert [each["level_errors_db"]["total"] for each in analysis.to_dict()["outputs"]] == expected


def test_data_as_mat_has_names_that_matlab_allows(tmp_path):
    u = np.arange(8.0)
    data = vlab.Record(u=u, y=[2 * u, 3 * u], fs_hz=5, inputs=("fs",), outputs=("1 a", "1-a"))
    found = loadmat(vlab.export(data, tmp_path / "d.mat")[0], squeeze_me=True)
    assert found["fs"] == 5
    assert np.array_equal([found[name] for name in ("fsx", "x1_a", "x1_ax")], [u, 2 * u, 3 * u])


def test_the_vlab_file_holds_signal_system_seed_and_units(tmp_path):
    signal = odd_random(seed=None, amplitude=lambda f: 1 / (1 + f), period=256)
    data = systems.Duffing().measure(signal, seed=3)
    vlab.save(data, tmp_path / "a.vlab", signal=signal)
    again, loaded = vlab.load_signal(tmp_path / "a.vlab"), vlab.load(tmp_path / "a.vlab")
    assert np.array_equal(again.samples, signal.samples)
    assert (again.description, loaded.outputs) == (signal.description, data.outputs)
    plant = getattr(systems, loaded.source["system"]["name"])()
    assert np.array_equal(plant.measure(again, seed=loaded.source["seed"]).y, loaded.y)
    vlab.save(data, tmp_path / "a.vlab")
    with pytest.raises(vlab.InputError, match="without its signal"):
        vlab.load_signal(tmp_path / "a.vlab")


def test_version_2_of_the_vlab_file_opens_whole():
    path = ROOT / "tests/samples/measurement_v2.vlab"
    wave = [1, 0.5, 0, -0.5, -1, -0.5, 0, 0.5]
    assert vlab.load_signal(path).samples.tolist() == [[wave]]
    assert (vlab.load(path).y / 2).tolist() == [[[wave], [wave]]]


def test_a_failed_write_leaves_the_old_file(analysis, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.vlab").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(vlab.InputError, match="No space"):
        vlab.save(analysis.data, tmp_path / "a.vlab")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_an_array_that_claims_more_than_it_holds_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.vlab", "w") as archive:
        archive.writestr("vlab.json", '{"version": 2}')
        with archive.open("u.npy", "w") as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
            np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(vlab.InputError, match="shorter than its shape"):
        vlab.load(tmp_path / "a.vlab")


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path):
    content = bytearray((ROOT / "tests/samples/measurement_v2.vlab").read_bytes())
    entry = content.rindex(b"PK\1\2")  # the last member in the directory
    content[entry + 24 : entry + 28] = (3 * 10**9).to_bytes(4, "little")
    (tmp_path / "a.vlab").write_bytes(content)
    with pytest.raises(vlab.InputError, match="bytes when unpacked"):
        vlab.load(tmp_path / "a.vlab")
