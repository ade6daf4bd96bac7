"""The paper's claims and figures, recomputed on our own plants."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from lessons.paper import approximation, measurements, motivation, sines, transistors, variances
from lessons.paper.section import Claim, Section
from vlab.charts.page import Page
from vlab.charts.summary import Table


def reproduce_paper(data: Path | None, progress: Callable[[int, int], object]) -> list[Section]:
    parts: list[Callable[[], Section]] = [
        motivation.on_the_twin,
        *([] if data is None else [partial(motivation.on_the_circuit, data)]),
        approximation.power_transfer,
        measurements.excitations,
        measurements.duffing,
        measurements.diesel,
        sines.sledge,
        sines.wing,
        *([] if data is None else [partial(sines.fighter, data)]),
        approximation.polynomials,
        approximation.distributions,
        measurements.heater,
        measurements.robot,
        variances.static_power,
        variances.wiener_hammerstein,
        measurements.opamp,
        transistors.amplifier,
        variances.closed_loop,
    ]
    sections = []
    for part in parts:
        sections.append(part())
        progress(len(sections), len(parts))
    return sections


def claims_table(claims: list[Claim]) -> Table:
    rows = [
        [
            each.name,
            f"{each.expected:.4g}",
            f"{each.measured:.4g}",
            f"{each.tolerance:.2g}",
            "pass" if each.passed else "FAIL",
        ]
        for each in claims
    ]
    title = f"{sum(each.passed for each in claims)} of {len(claims)} claims hold"
    return Table(title, ["Claim", "Expected", "Measured", "Tolerance", "Result"], rows)


def report_on(sections: list[Section]) -> str:
    page = Page("The paper, reproduced")
    page.text(
        "Our counterparts of the claims and data figures of J. Schoukens, M. Vaes and R. Pintelon, "
        "Linear System Identification in a Nonlinear Setting, IEEE Control Systems Magazine 36(3), "
        "2016. The plants are simulated, unless a heading says otherwise."
    )
    for section in sections:
        page.heading(section.title)
        if section.not_checked:
            page.text(f"Not checked: {section.not_checked}")
            continue
        page.table(claims_table(section.claims))
        page.chart(section.figures())
    return page.html()
