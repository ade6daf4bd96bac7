"""Loading the optional driver libraries."""

from __future__ import annotations

import importlib
from typing import Any

from systems.hardware.run import DeviceError


def driver(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DeviceError(
            "unavailable",
            f"This device needs the package {module}. In the vlab folder, run "
            'pip install ".[hardware]"',
        ) from None
    except OSError as error:
        raise DeviceError(
            "unavailable",
            f"{module} cannot start: {error}. On Debian and Ubuntu, install libportaudio2",
        ) from None
