"""Coverage-guided fuzzing of one parser, with atheris, which is not among our dependencies.

    python -m benchmarks.fuzz NAME [-max_total_time=60]

The names are those in tests/support/parsers.py. Any error but a refusal ends the run, as does
an input that takes over 5 s, and that input is saved in the working folder.
"""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris


def main() -> None:
    with atheris.instrument_imports(include=["vlab", "lessons", "systems"]):
        import vlab
        from tests.support.parsers import parsers

        folder = Path(tempfile.mkdtemp(prefix="vlab-fuzz-"))
        parser = parsers(folder)[sys.argv[1]]
        (corpus := folder / "corpus").mkdir()
        for at, content in enumerate(parser.good):
            parser.read(content, folder)  # which imports what it needs
            (corpus / str(at)).write_bytes(content)

    def attempt(content: bytes) -> None:
        with suppress(vlab.InputError):
            parser.read(content, folder)

    warnings.simplefilter("error", RuntimeWarning)
    atheris.Setup([sys.argv[0], "-timeout=5", *sys.argv[2:], str(corpus)], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
