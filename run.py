"""Set vlab up and start it. Python 3.11 or later is all it needs.

python run.py              open the app
python run.py test         run the tests; further arguments go to pytest
python run.py run duffing  any other vlab command
python run.py mine.py      a script of your own that uses vlab
"""

import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path, PurePath

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = ENVIRONMENT / "vlab-installed.txt"
LOG = ENVIRONMENT / "vlab-install.log"
_LONGEST_WINDOWS_PATH = 259
_DEEPEST_FILE = 145  # characters after this folder's path, in one of Streamlit's files
_LINES_OF_A_FAILURE = 15


def allows_long_paths() -> bool:
    if sys.platform != "win32":
        return True
    import winreg

    place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
    try:
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
            return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
    except OSError:
        return False


def obstacle(platform: str, version: "tuple[int, int]", folder: PurePath, long_paths: bool) -> str:
    """Why an installation cannot work here, and what to do. `platform` is that of the wheels."""
    if platform == "win-arm64":
        return (
            "This Python is for ARM, and on Windows some packages that vlab needs are not. Install "
            'the "Windows installer (64-bit)" from python.org, which Windows 11 on ARM also runs, '
            "and start run.py with that Python."
        )
    if platform == "win32" or re.fullmatch(r"linux-(i\d86|armv\dl)", platform):
        return "This Python has 32 bits, and vlab needs 64. Install a 64-bit Python."
    if re.fullmatch(r"macosx-.*-x86_64", platform) and version >= (3, 14):
        return (
            "On a Mac with an Intel processor, Numba does not support Python 3.14 or later. "
            "Install Python 3.13 from python.org, and run: python3.13 run.py"
        )
    room = _LONGEST_WINDOWS_PATH - _DEEPEST_FILE
    if not long_paths and len(str(folder)) > room:
        return (
            f"The path of this folder has {len(str(folder))} characters, and on Windows vlab can "
            f"be installed under {room} at most. Move the folder, such as to C:\\vlab."
        )
    if (separator := ";" if platform.startswith("win") else ":") in str(folder):
        return f"Python cannot install in a folder whose path has a {separator}. Rename {folder}."
    return ""


def refuse_what_cannot_work() -> None:
    platform = sysconfig.get_platform()
    if sys.platform == "darwin":  # one Python may serve both kinds of processor
        platform = f"macosx-any-{os.uname().machine}"
    if reason := obstacle(platform, sys.version_info[:2], ROOT, allows_long_paths()):
        sys.exit(reason)


def environment_works() -> bool:
    check = [str(PYTHON), "-c", "import pip, sys; sys.exit(sys.version_info < (3, 11))"]
    try:
        return subprocess.run(check, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    refuse_what_cannot_work()
    print("Making a Python environment in .venv", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"Could not make {ENVIRONMENT}: {error}\n"
            "Check that you may write there. On Debian and Ubuntu, install python3-venv."
        )


def run_quietly(pip: "list[str]", log: Path) -> int:
    """Show a dot for each package, and keep the rest of pip's output in the log."""
    variables = dict(os.environ, PYTHONUNBUFFERED="1", PYTHONIOENCODING="utf-8")
    with log.open("w", encoding="utf-8") as file:
        process = subprocess.Popen(
            pip, cwd=ROOT, env=variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        print("Fetching packages ", end="", file=sys.stderr, flush=True)
        for raw in process.stdout or ():
            file.write(line := raw.decode("utf-8", "replace").rstrip() + "\n")
            if line.startswith("Collecting"):
                print(".", end="", file=sys.stderr, flush=True)
            elif line.startswith("Installing collected"):
                print(
                    "\nUnpacking them. This is the slow part.", end="", file=sys.stderr, flush=True
                )
        print(file=sys.stderr)
        return process.wait()


def install(extras: str) -> None:
    """Install, unless this very project file was installed from this very folder."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if STAMP.exists() and STAMP.read_text(encoding="utf-8") in (state + extras, state + "[dev]"):
        return
    refuse_what_cannot_work()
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
    if run_quietly([*pip, "--editable", "." + extras], LOG):
        ending = LOG.read_text(encoding="utf-8").splitlines()[-_LINES_OF_A_FAILURE:]
        sys.exit(
            "\n".join(ending) + f"\n\nThe installation failed, and {LOG} has all that pip said. "
            "Check the internet connection and run this again. A very new Python may have to wait "
            "for Numba: use the version before."
        )
    STAMP.write_text(state + extras, encoding="utf-8")


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may run this file)
        sys.exit(f"vlab needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if not (ROOT / "pyproject.toml").exists():
        sys.exit("run.py needs the rest of vlab beside it. If it is in a ZIP file, unpack it all.")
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
