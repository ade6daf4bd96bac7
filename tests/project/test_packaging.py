import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    command = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("sysid_vlab-*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info" not in name}
    files = (
        path
        for package in ("vlab", "systems", "lessons", "vlab_cli")
        for path in (ROOT / package).rglob("*")
    )
    assert packed == {
        path.relative_to(ROOT).as_posix()
        for path in files
        if path.is_file() and "__pycache__" not in path.parts
    }
