"""Absurd values in flags, links and files. tests/project/test_limits.py runs each part under a cap.

`python -m tests.absurd every-flag` and `every-link` search further, and print what they find.
"""

import itertools
import json
import random
import re
import resource
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

VALUES = ("1e308", "1e50", "1000000000000", "1e-50", "-1", "0", "nan", "9" * 5000)
_LINKED_VALUES = ("1e99", "1e50", "1e12", "65536", "1e-9", "1e-50", "-1e9")
MEMORY_BYTES, PROCESSOR_S = 3 * 2**30, 60
_COMMANDS = {
    "run": "static --period 128 --realizations 2",
    "analyze": "data.csv --period 64",
    "signal": "out.csv --fs 100 --period 128",
    "sines": "static",
    "swept": "static",
    "linearity": "static",
}


def flags(values_per_flag=1):
    from typer.testing import CliRunner

    import vlab
    from tests.support.bad_input import record
    from vlab_cli.commands import app

    values = itertools.cycle(VALUES)
    vlab.export(record(), "data.csv")
    for name, usual in _COMMANDS.items():
        text = CliRunner().invoke(app, [name, "--help"]).output
        # The names of files and channels are left alone.
        offered = re.findall(r"(?m)^  (--[\w-]+) (?!FILE|NAME|FOLDER)\S", text)
        if not offered:
            yield f"{name} has no flags"
        for flag in offered:
            for value in itertools.islice(values, values_per_flag):
                words = [name, *usual.split(), f"{flag}={value}"]
                error = CliRunner().invoke(app, words).exception
                if not isinstance(error, vlab.VlabError | SystemExit | None):
                    yield f"{' '.join(words):.100} raises {error!r:.100}"


def opened(link):
    from streamlit.testing.v1 import AppTest

    page = "from lessons.app.workbench.page import show_workbench\nshow_workbench()"
    app = AppTest.from_string(page, default_timeout=600)
    app.query_params.update(link)
    return app.run()


def follow(link):
    """The workbench after this link and Measure."""
    app = opened(link)
    if not app.exception:
        app.button[0].click().run()
    return app


_REFUSED_LINKS = (
    "plant=duffing&period-n-samples=65536&realizations-m=200&periods-p=64",
    "plant=duffing&mass-m-s=1e-15",
    "plant=duffing&level-v-rms=1e50",
    "plant=duffing&process-noise-rms=1e12",
    "plant=duffing&sampling-rate-hz=1e99",
    "plant=duffing&method=Swept sine&duration-s=1e9",
    "plant=duffing&method=One sine at a time&highest-sine-hz=1e50",
    "plant=duffing&method=Classical tests&level-v-rms=1e12",
    "plant=wiener-hammerstein&signal=Noise&damping-ratio-of-s=1e-7",
    "plant=heater&signal=Noise&transport-delay-s=1e9",
    "plant=static&polynomial-cubic-term-a3-1-v=1e99",
)


def links():
    for link in _REFUSED_LINKS:
        app = follow(dict(pair.split("=") for pair in link.split("&")))
        if app.exception or not app.error:
            yield f"{link} gives {[each.value for each in app.exception] or 'no refusal'}"


def every_link(draws_per_method=4):
    from lessons.app.workbench.sines import EXPERIMENTS
    from systems.catalog import CATALOG

    draws = random.Random(1)
    for plant, method in itertools.product(CATALOG, ["Broadband", *EXPERIMENTS]):
        place = {"plant": plant, "method": method}
        fields = opened(place).number_input
        for field in draws.sample(list(fields), draws_per_method):
            link = place | {field.key.split("/")[1]: draws.choice(_LINKED_VALUES)}
            start_s, app = time.process_time(), follow(link)
            if app.exception or time.process_time() - start_s > 10:
                crashes = [each.value for each in app.exception]
                yield f"{link} takes {time.process_time() - start_s:.0f} s, and gives {crashes}"


def long_input():
    import vlab
    from tests.support.parsers import parsers, stretched

    table = parsers(Path())
    # Each of these takes minutes in a parser whose time is not linear.
    attempts = [
        ("number", b"1" * 19_000 + b"\na\nb"),
        ("response", b"denominator: 1\nnumerator: " + b"," * 1_000_000 + b" 1"),
        ("assignment", b"a." * 90_000 + b"a = 1"),
        ("lesson", table["lesson"].good[0].replace(b"Yes", b"Yes" + b"\n" * 500_000 + b"!")),
        ("roster", b"id\n" + ("a" + "\u0301\u0316" * 60_000 + "\n").encode() * 20),
        ("progress", json.dumps({"version": 1, "lessons": {"a": [{}] * 20_000}}).encode()),
    ]
    draws = random.Random(1)
    for name, parser in table.items():
        attempts += [(name, stretched(parser.good[0], draws, 100_000)) for _ in range(5)]
    for name, content in attempts:
        with suppress(vlab.InputError):
            table[name].read(content, Path())
    return ()


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    processor_s = PROCESSOR_S * (10 if sys.argv[1].startswith("every") else 1)
    resource.setrlimit(resource.RLIMIT_CPU, (processor_s, processor_s))
    parts = {"flags": flags, "links": links, "long-input": long_input}
    parts |= {"every-flag": partial(flags, len(VALUES)), "every-link": every_link}
    for fault in parts[sys.argv[1]]():
        print(fault, flush=True)
