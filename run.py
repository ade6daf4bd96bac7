"""Set vlab up and start it. Python 3.11 or later is all it needs.

python run.py              open the app
python run.py test         run the tests; further arguments go to pytest
python run.py run duffing  any other vlab command
python run.py mine.py      a script of your own that uses vlab
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = ENVIRONMENT / "vlab-installed.txt"


def environment_works() -> bool:
    check = [str(PYTHON), "-c", "import pip, sys; sys.exit(sys.version_info < (3, 11))"]
    try:
        return subprocess.run(check, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    print("Making a Python environment in .venv", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Could not make {ENVIRONMENT}: {error}\n"
            "Check that you may write there. On Debian and Ubuntu, install python3-venv."
        )


def install(extras: str) -> None:
    """Install, unless this very project file was installed from this very folder."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if STAMP.exists() and STAMP.read_text(encoding="utf-8") in (state + extras, state + "[dev]"):
        return
    print("Installing vlab. The first time, this takes a few minutes.", file=sys.stderr)
    # Wheels only, so that nobody needs a compiler.
    pip = [
        str(PYTHON),
        "-m",
        "pip",
        "install",
        "--disable-pip-version-check",
        "--only-binary=:all:",
    ]
    if subprocess.call([*pip, "--editable", "." + extras], cwd=ROOT, stdout=sys.stderr):
        sys.exit(
            "The installation failed; pip says why above. Check the internet connection and run "
            "this again. A very new Python may have to wait for Numba: use the version before."
        )
    STAMP.write_text(state + extras, encoding="utf-8")


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may run this file)
        sys.exit(f"vlab needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    if not environment_works():
        make_environment()
    install("[dev]" if testing else "[formats,hardware]")
    if testing:
        return subprocess.call([str(PYTHON), "-m", "pytest", *arguments[1:]], cwd=ROOT)
    if not arguments or (arguments[0].startswith("-") and arguments[0] != "--help"):
        arguments = ["app", *arguments]
    module = [] if arguments[0].endswith(".py") else ["-m", "vlab_cli"]
    command = [str(PYTHON), *module, *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that a signal to this process reaches the app
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
