"""run.py, before and while it installs."""

import runpy
import shutil
import subprocess
import sys
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from tests.support import ROOT

RUN = runpy.run_path(str(ROOT / "run.py"))
HOME = PurePosixPath("/home/me/vlab")


def on_windows(characters):
    return PureWindowsPath("C:/" + "x" * (characters - 3))


@pytest.mark.parametrize(
    ("platform", "version", "folder", "long_paths", "advice"),
    [
        ("win-arm64", (3, 13), on_windows(20), False, "Windows installer (64-bit)"),
        ("win32", (3, 12), on_windows(20), False, "64-bit Python"),
        ("linux-armv7l", (3, 11), HOME, True, "64-bit Python"),
        ("macosx-any-x86_64", (3, 14), HOME, True, "python3.13 run.py"),
        ("linux-x86_64", (3, 12), HOME / "a:b", True, "Rename"),
        # 114 characters, a backslash and Streamlit's 144 make 259.
        ("win-amd64", (3, 13), on_windows(115), False, "Move the folder"),
        ("win-amd64", (3, 13), on_windows(114), False, ""),
        ("win-amd64", (3, 13), on_windows(150), True, ""),
        ("macosx-any-x86_64", (3, 13), HOME, True, ""),
        ("macosx-any-arm64", (3, 14), HOME, True, ""),
        ("linux-aarch64", (3, 14), HOME, True, ""),
    ],
)
def test_what_cannot_work_is_named_ahead(platform, version, folder, long_paths, advice):
    reason = RUN["obstacle"](platform, version, folder, long_paths)
    assert advice in reason
    assert bool(reason) == bool(advice)


def test_pip_s_output_goes_to_a_log(tmp_path, capsys):
    pip = "print('Collecting a\\n  Downloading µ\\nCollecting b\\nInstalling collected'); exit(3)"
    assert RUN["run_quietly"]([sys.executable, "-c", pip], log := tmp_path / "log") == 3
    assert capsys.readouterr().err.splitlines()[0] == "Fetching packages .."
    assert "Downloading µ" in log.read_text(encoding="utf-8")


def test_run_py_alone_asks_for_the_rest(tmp_path):
    alone = shutil.copy(ROOT / "run.py", tmp_path)
    done = subprocess.run([sys.executable, alone], capture_output=True, text=True, check=False)
    assert "unpack it all" in done.stderr
    assert not (tmp_path / ".venv").exists()
