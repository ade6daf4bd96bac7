"""`vlab app`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

Port = Annotated[
    int | None, Option(metavar="N", min=1, max=65535, help="By default the first free from 8501.")
]
Host = Annotated[
    str, Option(metavar="H", help="The address to listen on. Others can then reach the app.")
]
Browser = Annotated[bool, Option(help="Open the app in the browser.")]


def open_app(
    port: Port = None,
    host: Host = "127.0.0.1",
    plant: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Add a plant to the workbench: FILE.py, or a SPICE netlist."),
    ] = None,
    lessons: Annotated[
        list[Path] | None, Option(metavar="FOLDER", help="Add a lesson of your own, or several.")
    ] = None,
    browser: Browser = True,
) -> None:
    """Start the lessons and the workbench."""
    from lessons.app.server import serve
    from lessons.frame.finding import find_lessons
    from systems.catalog import CATALOG
    from systems.lookup import devices, load_plant

    if lessons:
        os.environ["VLAB_LESSONS"] = os.pathsep.join(map(str, lessons))
    # A mistake in a file should stop the start, not a visitor's page.
    devices()
    find_lessons()
    for path in plant or []:
        entry = load_plant(str(path))
        entry.build({})
        # The workbench lists plants by title, and a copy of a netlist keeps its title.
        if any(each.title == entry.title for each in CATALOG.values()):
            entry = replace(entry, title=f"{entry.title} ({path})")
        CATALOG[str(path)] = entry
    serve(host, port, open_browser=browser)
