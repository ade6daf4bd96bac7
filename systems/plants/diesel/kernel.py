"""The equations of the diesel engine's air path. Pressures are in kPa and flows in kg/s."""

from __future__ import annotations

import math

from systems.simulation.runge_kutta import runge_kutta
from systems.simulation.stepping import Steps
from vlab.core.compiled import compiled, inlined
from vlab.core.frozen import Floats

_AMBIENT_KPA = 100.0
_EXPONENT = 0.286  # R / cp of air
_FILLING = (287 * 320 / 1000, 287 * 700 / 1000)  # R T of the two manifolds, in kPa m³/kg
_STOICHIOMETRIC = 14.5
_LAMINAR_KPA = 1.0  # below this pressure drop the valve's flow is linear in it


@inlined
def _orifice(drop: float) -> float:
    return drop / math.sqrt(math.sqrt(drop * drop + _LAMINAR_KPA**2))


@inlined
def _turbine(pressure: float) -> tuple[float, float]:
    """Flow per area and work per mass, but for constant factors."""
    flow = math.sqrt(max(pressure * pressure - _AMBIENT_KPA**2, 0.0))
    return flow, 1 - math.pow(_AMBIENT_KPA / pressure, _EXPONENT)


@inlined
def _compression(pressure: float) -> float:
    return math.pow(pressure / _AMBIENT_KPA, _EXPONENT) - 1


@compiled
def equations(x: Floats, u: Floats, p: Floats, rates: Floats, y: Floats) -> None:
    """The state is both valves, both pressures, the compressor's share of power, NOx and λ.

    Flows are scaled so that the operating point is an equilibrium.
    """
    intake_0, charge_0, fuel, egr_0, nox_0, nox_slope = p[0], p[2], p[3], p[4], p[5], p[6]
    intake_m3, exhaust_m3, turbo_s, valve_s, sensor_s, play = p[7], p[8], p[9], p[10], p[11], p[12]
    turbine_flow_0, turbine_work_0, compression_0, orifice_0 = p[13], p[14], p[15], p[16]
    intake, exhaust, turbo = x[2], x[3], x[4]
    for valve in range(2):
        # Friction in the linkage swallows part of a small command.
        lost = 0.5 * u[valve] * play / math.sqrt(u[valve] ** 2 + play**2 + 1e-300)
        rates[valve] = (u[valve] - lost - x[valve]) / valve_s
    air_0 = charge_0 * (1 - egr_0)
    charge = charge_0 * intake / intake_0
    air = air_0 * turbo * compression_0 / _compression(intake)
    recirculated = (
        charge_0 * egr_0 * max(1 + x[1] / 30, 0.0) * _orifice(exhaust - intake) / orifice_0
    )
    flow, work = _turbine(exhaust)
    through_turbine = max(1 - x[0] / 50, 0.05) * flow / turbine_flow_0
    rates[2] = _FILLING[0] / intake_m3 * (air + recirculated - charge)
    rates[3] = (
        _FILLING[1] / exhaust_m3 * (charge + fuel - recirculated - (air_0 + fuel) * through_turbine)
    )
    rates[4] = (through_turbine * work / turbine_work_0 - turbo) / turbo_s
    rates[5] = (nox_0 * math.exp(-nox_slope * (recirculated / charge - egr_0)) - x[5]) / sensor_s
    rates[6] = ((charge - recirculated) / (_STOICHIOMETRIC * fuel) - x[6]) / sensor_s
    y[0], y[1], y[2] = x[5], x[6], exhaust - intake


@compiled
def operating_constants(intake: float, exhaust: float) -> tuple[float, float, float, float]:
    flow, work = _turbine(exhaust)
    return flow, work, _compression(intake), _orifice(exhaust - intake)


@compiled
def integrate(steps: Steps) -> None:
    runge_kutta(equations, steps)
