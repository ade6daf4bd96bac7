"""Real exports. Names, lengths and rates were read off the raw files."""

import numpy as np
import pytest

import vlab

TDMS = "First  Channel|Second Chan|Third Chan|Fourth Chan|Fifth Chan|Sixth Chan|Seventh Cha"


@pytest.mark.parametrize(
    ("file", "names", "samples", "fs_hz"),
    [
        ("Sample_UFF58_ascii.uff", "Mic 01", 79292, 65536),
        ("Sample_UFF58b_bin.uff", "Mic 01", 79292, 65536),
        ("digilent_waveforms_acq0001.csv", "Channel 1|Channel 2", 8192, 160e3),
        ("labview_long_single_header_multi_ch.lvm", "F|m_1|m_2", 16384, 1024),
        ("labview_raw1.tdms", TDMS, 2000, 50e3),
        ("labview_short.lvm", "Excitation (Trigger)|Response (Trigger)", 10, 25600),
        ("labview_with_comments.lvm", "Pressão ABS.|Temperatura|Volume", 9, None),
        ("matlab_v73_testfile1.mat", "secondvar|data.struct_.test", 4, None),
        ("rigol_DS1052E.csv", "CH 1|CH 2", 8192, 500e6),
        ("rigol_DS1102E-D.csv", "CH1|CH2", 600, 500e3),
        ("rigol_DS2072A-1.csv", "CH1|CH2", 1400, 200e3),
        ("rs_rtp_02.Wfm.csv", "column_1|column_2", 4000, None),
        ("tektronix_TEK0000.CSV", "CH2", 2500, 500e3),
    ],
)
def test_channels_length_and_rate(real_data, file, names, samples, fs_hz):
    recording = vlab.read_file(real_data / "instruments" / file)
    assert {name: x.size for name, x in recording.channels.items()} == dict.fromkeys(
        names.split("|"), samples
    )
    assert recording.fs_hz == fs_hz


@pytest.mark.parametrize(
    ("file", "delimiter", "skipped", "columns"),
    [
        ("digilent_waveforms_acq0001.csv", ",", 20, (1, 2)),
        ("labview_long_single_header_multi_ch.lvm", "\t", 22, (1, 2, 3)),
        ("labview_with_comments.lvm", "\t", 23, (1, 2, 3)),
        ("rigol_DS1052E.csv", ",", 16, (1, 2)),
        ("rigol_DS1102E-D.csv", ",", 2, (1, 2)),
        ("rigol_DS2072A-1.csv", ",", 2, (1, 2)),
        ("rs_rtp_02.Wfm.csv", ",", 0, (0, 1)),
        ("tektronix_TEK0000.CSV", ",", 0, (4,)),
    ],
)
def test_values_are_those_that_numpy_reads(real_data, file, delimiter, skipped, columns):
    path = real_data / "instruments" / file
    lines = [x for x in path.read_text("latin-1").splitlines()[skipped:] if x.strip(",")]
    expected = np.loadtxt(lines, delimiter=delimiter, usecols=columns, ndmin=2)
    assert np.array_equal(list(vlab.read_file(path).channels.values()), expected.T)


@pytest.mark.parametrize("file", ["Sample_UFF58_ascii.uff", "Sample_UFF58b_bin.uff"])
def test_both_universal_files_hold_the_same_record(real_data, file):
    folder = real_data / "instruments"
    lines = (folder / "Sample_UFF58_ascii.uff").read_text().splitlines()[13:-1]
    expected = np.array(" ".join(lines).split(), dtype=float)
    assert np.allclose(vlab.read_file(folder / file).channels["Mic 01"], expected, 1e-5, 0)
