"""Measure vlab beside its peers, in an environment of their own. See docs/performance.md."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / "build" / "peers"
PEERS = ("best-linear-approximation", "control", "pysib")
SECTIONS = ("simulation", "bla", "box-jenkins", "local-polynomial", "startup", "scaling")
# With one thread, CPU time is what a user waits for on a quiet machine.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def suits_the_peers(python: str) -> bool:
    if not shutil.which(python):
        return False
    probe = [python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]
    return subprocess.run(probe, capture_output=True).returncode == 0


def find_python(named: str | None) -> str:
    on_path = [f"python3.{minor}" for minor in (12, 13, 14)]
    from_pyenv = sorted(map(str, Path.home().glob(".pyenv/versions/3.1[2-9]*/bin/python")))
    for python in [named] if named else [sys.executable, *on_path, *from_pyenv]:
        if suits_the_peers(python):
            return python
    sys.exit("best-linear-approximation needs Python 3.12 or later: name one with --python")


def prepare_environment(named: str | None) -> Path:
    """Its interpreter. It is made anew when the requirements or the named Python change."""
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    made_with, made_for = ENVIRONMENT / "interpreter.txt", ENVIRONMENT / "requirements.txt"
    if not made_with.exists() or named not in (None, made_with.read_text()):
        base = find_python(named)
        subprocess.run([base, "-m", "venv", "--clear", ENVIRONMENT], check=True)
        made_with.write_text(base)
    wanted = "\n".join([*PEERS, str(ROOT)]).encode() + (ROOT / "pyproject.toml").read_bytes()
    if not made_for.exists() or made_for.read_bytes() != wanted:
        print(f"Installing vlab and its peers in {ENVIRONMENT}", file=sys.stderr)
        install = [str(python), "-m", "pip", "install", "--quiet", "-e", str(ROOT), *PEERS]
        if subprocess.run(install).returncode:
            sys.exit("The installation failed: see pip's message above")
        made_for.write_bytes(wanted)
    return python


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--python", help="the interpreter for the environment, 3.12 or later")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"{unknown.pop()} is no section: choose from {', '.join(SECTIONS)}")
    python = prepare_environment(arguments.python)

    def passes(module: str) -> bool:
        command = [str(python), "-m", f"ratios.{module.replace('-', '_')}"]
        variables = os.environ | ONE_THREAD | {"PYTHONUTF8": "1"}
        return subprocess.run(command, cwd=ROOT / "benchmarks", env=variables).returncode == 0

    passes("machine")
    # A process for each section, so that its first call is a first call.
    missed = [name for name in arguments.sections or SECTIONS if not passes(name)]
    print(f"\nMissed in: {', '.join(missed)}" if missed else "\nEvery target is met.")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
