"""A study as a TOML file."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

import vlab
from systems.entry import Entry, run_file, signal_of_kind
from systems.lookup import find_plant, is_plant_file
from systems.plants.circuit import Circuit
from systems.plants.circuit.netlist import OUR_CIRCUITS
from systems.plants.circuit.ngspice import find_program
from systems.toml_tables import Table, read_toml
from vlab.signals.grids import Grid
from vlab.signals.multisine import Design

_Order = Annotated[int, Field(ge=0, le=40)]


class _Design(Table):
    """What is left out comes from the plant, and then from its system's defaults."""

    fs_hz: float | None = None
    period: int | None = None
    band_hz: tuple[float, float] | None = None
    rms: float | None = None
    offset: float | None = None
    grid: Grid | None = None
    design: Design | None = None
    realizations: int | None = None


class _Plant(Table):
    system: str
    settings: dict[str, float | str] = {}
    signal: _Design = _Design()
    true_values: dict[str, float] = {}


class _Signal(_Design):
    kind: Literal["multisine", "periodic-noise", "noise"] = "multisine"
    samples: int | None = None


class _Response(Table):
    kind: Literal["bla", "lpm"]


class _TransferFunction(Table):
    kind: Literal["transfer-function"]
    zeros: _Order
    poles: _Order
    domain: Literal["s", "z"] = "s"
    estimator: Literal["average", "lpm"] = "average"
    delay_s: float = 0.0


class _BoxJenkins(Table):
    kind: Literal["box-jenkins"]
    zeros: _Order
    poles: _Order
    noise_zeros: _Order
    noise_poles: _Order
    delay: int = 0


class _Function(Table):
    kind: Literal["function"]
    file: str
    name: str


_Estimator = _Response | _TransferFunction | _BoxJenkins | _Function


class _Study(Table):
    version: Literal[1]
    runs: int = 100
    periods: int = 2
    level: float = 0.95
    reference_scale: int = 64
    seed: int = 0
    plants: dict[str, _Plant]
    signals: dict[str, _Signal] = {"multisine": _Signal()}
    estimators: dict[str, Annotated[_Estimator, Field(discriminator="kind")]]


def _response(data: vlab.Measurement | vlab.Record, estimator: str) -> vlab.FrequencyResponse:
    if estimator == "lpm":
        return vlab.estimate_frf_lpm(data)
    return vlab.estimate_frf(data) if isinstance(data, vlab.Record) else vlab.estimate_bla(data)


def _model(
    data: vlab.Measurement | vlab.Record, estimator: str = "average", **options: Any
) -> vlab.TransferFunction:
    return vlab.fit_transfer_function(_response(data, estimator), **options)


def _estimator(table: _Estimator, folder: Path) -> Callable[[Any], Any]:
    if isinstance(table, _Response):
        return partial(_response, estimator=table.kind)
    if isinstance(table, _Function):
        function: Callable[[Any], Any] | None = run_file(folder / table.file).get(table.name)
        if not callable(function):
            raise vlab.InputError(f"{table.file} has no function {table.name}")
        return function
    return partial(
        vlab.fit_box_jenkins if isinstance(table, _BoxJenkins) else _model, **table.given()
    )


def _signal(table: _Signal, plant: _Plant, entry: Entry, seed: int) -> vlab.Signal:
    multisine = entry.multisine(**plant.signal.given() | table.given("samples"), seed=seed)
    return signal_of_kind(table.kind, multisine, table.samples or multisine.period, seed)


def read_study(path: Path) -> dict[str, Any]:
    """The arguments of `vlab.run_study`. The files that it names are found beside it."""
    study = read_toml(path, _Study)
    plants: dict[str, Any] = {}
    signals: dict[str, dict[str, vlab.Signal]] = {name: {} for name in study.signals}
    for name, plant in study.plants.items():
        place = f"plants.{name}"
        try:
            is_file = is_plant_file(plant.system) and plant.system not in OUR_CIRCUITS
            entry = find_plant(str(path.parent / plant.system) if is_file else plant.system)
            plants[name] = entry.build(plant.settings)
            if isinstance(plants[name], Circuit):
                find_program()  # now, or the checkpoint would keep each run as failed
            for signal_name, table in study.signals.items():
                place = f"signals.{signal_name} for plants.{name}"
                signals[signal_name][name] = _signal(table, plant, entry, study.seed)
        except vlab.InputError as error:
            raise vlab.InputError(f"{path}, {place}: {error}") from None
    return {
        **study.given("version", "plants", "signals", "estimators"),
        "plants": plants,
        "signals": signals,
        "estimators": {
            name: _estimator(table, path.parent) for name, table in study.estimators.items()
        },
        "true_values": {name: plant.true_values for name, plant in study.plants.items()},
    }
