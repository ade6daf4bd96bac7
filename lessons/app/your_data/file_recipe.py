"""An analysis of files as plain values, which can be written out as a command or as Python."""

from __future__ import annotations

import re
import shlex
from dataclasses import dataclass
from typing import Any

from lessons.app.recipe import as_call

_FLAGS = {
    "fs_hz": "--fs",
    "accuracy_db": "--accuracy",
    "delay_s": "--delay",
    "fit_band_hz": "--fit-band",
}
_DEFAULTS = {"accuracy_db": -30, "delay_s": 0, "domain": "s", "estimator": "auto"}


@dataclass(frozen=True)
class FileRecipe:
    files: tuple[str, ...]
    reading: dict[str, Any]  # the arguments of `vlab.read_data`

    def command(self, choices: dict[str, Any]) -> str:
        words = ["vlab", "analyze", *self.files]
        for name, value in (self.reading | choices).items():
            flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
            if value is None:
                words.append("--no-period")
            elif value is True:
                words.append(flag)
            elif isinstance(value, tuple):
                words += [flag, (":" if name == "fit_band_hz" else "/").join(map(str, value))]
            elif value != _DEFAULTS.get(name):
                values = value if isinstance(value, list) else [value]
                words += [word for each in values for word in (flag, str(each))]
        return " ".join(
            map(_quoted, [*words, "--report", "report.html", "--export", "results.csv"])
        )

    def _opening(self) -> list[str]:
        files = self.files[0] if len(self.files) == 1 else list(self.files)
        return ["import vlab", f"data = {as_call('vlab.read_data', repr(files), **self.reading)}"]

    def sweep_code(self) -> list[str]:
        return [
            *self._opening(),
            "sweep = vlab.analyze_swept_sine(data)\n"
            "print(sweep.peak_hz, sweep.steepest_hz)\n"
            'vlab.write_report(sweep, "report.html")\n'
            "vlab.plot(sweep)  # a notebook shows this chart",
        ]

    def code(self, choices: dict[str, Any]) -> list[str]:
        return [
            *self._opening(),
            f"analysis = {as_call('vlab.analyze', 'data', **choices)}\n"
            "print(analysis.levels)\n"
            'print(analysis.verdicts[0], *analysis.warnings, sep="\\n")\n'
            'vlab.write_report(analysis, "report.html")\n'
            'vlab.export(analysis, "results.csv")\n'
            "vlab.plot(analysis.frf, model=analysis.model)  # a notebook shows this chart",
        ]


def _quoted(word: str) -> str:
    """In double quotes where those are enough, because Windows knows no others."""
    quoted = shlex.quote(word)
    return f'"{word}"' if quoted != word and re.fullmatch(r"[\w .,()\[\]+=/-]+", word) else quoted
