"""The systems that the command and the workbench offer, with defaults that show their point."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from systems._entry import Defaults, Entry, Schematic, Setting, Sines
from systems.simulated._diesel import Diesel
from systems.simulated._duffing import Duffing
from systems.simulated._feedback import Feedback
from systems.simulated._functions import DeadZone, Saturation
from systems.simulated._heater import Heater
from systems.simulated._opamp import OpAmp
from systems.simulated._plant import Plant
from systems.simulated._robot import Robot
from systems.simulated._sledge import Sledge
from systems.simulated._static import Static
from systems.simulated._wiener_hammerstein import WienerHammerstein, low_pass
from systems.simulated._wing import Wing
from vlab import _checks as check
from vlab.theory._static import StaticFunction


def _own(plant: type[Plant], **labels: str) -> tuple[Setting, ...]:
    """Settings that are arguments of the plant, with its defaults."""
    return tuple(Setting(name, label, getattr(plant, name)) for name, label in labels.items())


def _disturbances(
    output_noise: Any, input_noise: Any = 0.0, process_noise: float = 0.0
) -> tuple[Setting, ...]:
    return (
        Setting("output_noise", "Output noise (rms)", output_noise),
        Setting("input_noise", "Input noise (rms)", input_noise),
        Setting("process_noise", "Process noise (rms)", process_noise),
        Setting("hum", "Mains hum on the output (rms)", 0.0),
        Setting("mains_hz", "Mains frequency (Hz)", 50.0),
    )


_FUNCTIONS: dict[str, Callable[[list[float], float], StaticFunction]] = {
    "polynomial": lambda coefficients, limit: Polynomial(coefficients),
    "saturation": lambda coefficients, limit: Saturation(limit),
    "dead-zone": lambda coefficients, limit: DeadZone(limit),
    "relay": lambda coefficients, limit: np.sign,
    "tanh": lambda coefficients, limit: np.tanh,
    "atan": lambda coefficients, limit: np.arctan,
}
_FUNCTION_SETTINGS = (
    Setting("nonlinearity", "Static function f", "polynomial", tuple(_FUNCTIONS)),
    Setting("a1", "Polynomial: linear term a1", 1.0),
    Setting("a2", "Polynomial: quadratic term a2 (1/V)", 0.05),
    Setting("a3", "Polynomial: cubic term a3 (1/V²)", 0.1),
    Setting("limit", "Saturation or dead zone: limit (V)", 1.0),
)


def _take_function(values: dict[str, Any]) -> StaticFunction:
    coefficients = [0.0, *(values.pop(name) for name in ("a1", "a2", "a3"))]
    return _FUNCTIONS[values.pop("nonlinearity")](coefficients, values.pop("limit"))


def _static(**values: Any) -> Plant:
    return Static(_take_function(values), **values)


def _wiener_hammerstein(
    corner_hz: float, resonance_hz: float, damping: float, **values: Any
) -> Plant:
    return WienerHammerstein(
        first=low_pass(check.positive("corner_hz", corner_hz)),
        nonlinearity=_take_function(values),
        second=low_pass(
            check.positive("resonance_hz", resonance_hz), check.positive("damping", damping)
        ),
        **values,
    )


def _feedback(
    resonance_hz: float, damping: float, limit: float, gain: float, cubic: float, **values: Any
) -> Plant:
    plant = low_pass(
        check.positive("resonance_hz", resonance_hz), check.positive("damping", damping)
    )
    return Feedback(
        plant, actuator=Saturation(limit), controller=Polynomial([0, gain, 0, cubic]), **values
    )


def _diesel(noise_factor: float, **values: Any) -> Plant:
    noise = check.not_negative("noise_factor", noise_factor) * np.asarray(Diesel.output_noise)
    return Diesel(output_noise=tuple(noise.tolist()), **values)


_ENTRIES = (
    Entry(
        name="duffing",
        title="Duffing oscillator",
        summary="A mass on a hardening spring, tuned to match the Silverbox circuit. "
        "Its resonance rises with the level.",
        equation=r"m\ddot y + d\dot y + k_1 y + k_2 y^2 + k_3 y^3 = u",
        schematic=Schematic(("Linear mass|and spring",), back="~k₂ y² + k₃ y³"),
        defaults=Defaults(fs_hz=1220, period=4096, band_hz=(0, 200), rms=0.022, fit=(0, 2)),
        settings=(
            *_own(
                Duffing,
                m="Mass m (s²)",
                d="Damping d (s)",
                k1="Linear stiffness k1",
                k2="Quadratic stiffness k2 (1/V)",
                k3="Cubic stiffness k3 (1/V²)",
            ),
            Setting("hold", "Input between samples", Duffing.hold, ("band-limited", "zero-order")),
            *_disturbances(Duffing.output_noise),
        ),
        factory=Duffing,
        own_sines=Sines(
            (50, 110), (0.005, 0.01, 0.02, 0.04), 0.06, 30, 1220, ("displacement", 0, None)
        ),
    ),
    Entry(
        name="wiener-hammerstein",
        title="Wiener-Hammerstein system",
        summary="A static function between a low-pass filter R and a resonance S. "
        "The level changes the gain of its BLA, but not the shape.",
        equation=r"y = S\,\bigl[f(R\,u)\bigr]",
        schematic=Schematic(("Low-pass|filter R", "~Static|function f", "Resonance S")),
        defaults=Defaults(fs_hz=2000, period=2048, band_hz=(0, 300), rms=1.0, fit=(0, 3)),
        settings=(
            Setting("corner_hz", "Corner of R (Hz)", 150.0),
            *_FUNCTION_SETTINGS,
            Setting("resonance_hz", "Resonance of S (Hz)", 80.0),
            Setting("damping", "Damping ratio of S", 0.2),
            *_disturbances(0.005),
        ),
        factory=_wiener_hammerstein,
    ),
    Entry(
        name="static",
        title="Static nonlinearity",
        summary="A function without memory. For a Gaussian input its BLA is a plain gain.",
        equation="y = f(u)",
        schematic=Schematic(("~Static|function f",)),
        defaults=Defaults(fs_hz=2000, period=2048, band_hz=(0, 300), rms=1.0, fit=(0, 0)),
        settings=(*_FUNCTION_SETTINGS, *_disturbances(0.005)),
        factory=_static,
    ),
    Entry(
        name="heater",
        title="Hot-air device",
        summary="A thyristor feeds a heater in a stream of air. Even distortion dominates at an "
        "offset of 2.5 V, and odd distortion at 5 V.",
        equation=r"T = T_0 + \frac{P}{\dot m c_p}\,\frac{e^{-s\tau_d}}{(1 + s\tau_h)(1 + s\tau_s)}"
        r"\Bigl[\frac{\beta}{\pi} - \frac{\sin 2\beta}{2\pi}\Bigr],"
        r"\quad \beta = \frac{\pi u}{10\,\mathrm{V}}",
        schematic=Schematic(
            ("~Thyristor", "Heater lag", "Transport|delay", "Sensor lag"), signals=("u", "T")
        ),
        defaults=Defaults(fs_hz=12.5, period=1024, band_hz=(0, 2), rms=0.6, offset=2.5, fit=(2, 4)),
        settings=(
            *_own(
                Heater,
                full_scale_v="Command for full power (V)",
                power_w="Heater power (W)",
                air_flow_kg_s="Air flow (kg/s)",
                ambient_c="Ambient temperature (°C)",
                heater_s="Heater time constant (s)",
                sensor_s="Sensor time constant (s)",
                delay_s="Transport delay (s)",
            ),
            *_disturbances(Heater.output_noise),
        ),
        factory=Heater,
    ),
    Entry(
        name="opamp",
        title="Operational amplifier",
        summary="An amplifier that can only be measured inside its feedback network. The loop "
        "hides how nonlinear it is.",
        equation=r"y = \mathrm{sat}\Bigl[\frac{A}{1 + s/\omega_0}\,V_T \tanh\frac{u}{V_T}\Bigr],"
        r"\quad u = r - \frac{R_1}{R_1 + R_2}\,y",
        schematic=Schematic(
            ("~Input|stage", "Gain and|one pole", "~Output|stage"),
            back="R₁ / (R₁ + R₂)",
            signals=("r", "y"),
            inner=(0, "u"),
        ),
        defaults=Defaults(
            fs_hz=163_840,
            period=8192,
            band_hz=(0, 25_000),
            rms=0.2,
            grid="odd-log",
            realizations=8,
            fit=(0, 1),
            truth_realizations=64,
        ),
        settings=(
            *_own(
                OpAmp,
                gain="Open-loop gain A",
                corner_hz="Open-loop corner (Hz)",
                input_range_v="Range of the input stage (V)",
                imbalance="Imbalance of the input stage",
                saturation_v="Output limit (V)",
                r1_ohm="R1 (Ω)",
                r2_ohm="R2 (Ω)",
            ),
            *_disturbances(OpAmp.output_noise, OpAmp.input_noise),
        ),
        factory=OpAmp,
        own_sines=Sines((100, 2000), (1e-4, 2e-4, 4e-4, 7e-4), 1.0, 0.5, 163_840),
    ),
    Entry(
        name="feedback",
        title="Linear plant in a nonlinear loop",
        summary="The actuator saturates, the controller is cubic, and a disturbance enters the "
        "loop. The indirect method still finds the plant linear.",
        equation=r"u = \mathrm{sat}\bigl(r - c_1 y - c_3 y^3\bigr),\quad y = G\,u + v",
        schematic=Schematic(
            ("~Actuator", "Resonance G"), back="~Controller", signals=("r", "y"), inner=(1, "u")
        ),
        defaults=Defaults(fs_hz=1000, period=1024, band_hz=(0, 150), rms=1.0, fit=(0, 2)),
        settings=(
            Setting("resonance_hz", "Resonance of G (Hz)", 50.0),
            Setting("damping", "Damping ratio of G", 0.3),
            Setting("limit", "Limit of the actuator (V)", 2.0),
            Setting("gain", "Controller: linear term c1", 0.8),
            Setting("cubic", "Controller: cubic term c3 (1/V²)", 0.1),
            *_disturbances(0.0, process_noise=0.02),
        ),
        factory=_feedback,
        own_sines=Sines((20, 90), (0.25, 0.5, 1, 1.5), 2.0, 10, 1000),
    ),
    Entry(
        name="diesel",
        title="Diesel engine air path",
        summary="Our own teaching model, with two inputs and three outputs. Even distortion "
        "dominates the pressure difference.",
        equation=r"\dot p = \frac{RT}{V}\,(W_\mathrm{in} - W_\mathrm{out}),\quad "
        r"W_\mathrm{EGR} \propto A_\mathrm{EGR}\sqrt{\Delta p},\quad \tau\dot P_c = P_t - P_c",
        schematic=Schematic(
            ("~Valves|with play", "~Manifolds and|turbocharger", "Sensor lags"),
            signals=("VGT, EGR", "NOx, λ, Δp"),
        ),
        defaults=Defaults(
            fs_hz=20,
            period=2048,
            band_hz=(0, 2),
            rms=3.0,
            realizations=6,
            design="zippered",
            fit=(3, 5),
            truth_realizations=64,
        ),
        settings=(
            *_own(
                Diesel,
                intake_kpa="Intake pressure (kPa)",
                exhaust_kpa="Exhaust pressure (kPa)",
                egr_fraction="Share of exhaust in the charge",
                turbo_s="Turbocharger time constant (s)",
                valve_s="Actuator time constant (s)",
                play_percent="Play of the actuators (%)",
            ),
            Setting("noise_factor", "Sensor noise, times the usual", 1.0),
        ),
        factory=_diesel,
    ),
    Entry(
        name="robot",
        title="Six-axis robot",
        summary="Our own teaching model of an arm with friction and flexible joints, measured "
        "under position control with orthogonal multisines.",
        equation=r"J_m\ddot\theta = u - \tau_f(\dot\theta) - \tau_j(\theta - q),\quad "
        r"M\ddot q = \tau_j(\theta - q)",
        schematic=Schematic(
            ("~6 motors|with friction", "~Flexible gears|and links"),
            back="PD control of the motor angles",
            signals=("r", "acceleration"),
            inner=(0, "u"),
        ),
        defaults=Defaults(
            fs_hz=128,
            period=1024,
            band_hz=(1, 40),
            rms=2.0,
            grid="odd",
            realizations=4,
            fit=(12, 12),
            truth_realizations=16,
        ),
        settings=(
            *_own(
                Robot,
                coulomb_nm="Dry friction (N·m)",
                viscous_nm_s="Viscous friction (N·m·s)",
                hardening_per_rad2="Hardening of the gears (1/rad²)",
                joint_damping="Damping ratio of the joints",
                bandwidth_hz="Bandwidth of the controller (Hz)",
            ),
            *_disturbances(Robot.output_noise, Robot.input_noise),
        ),
        factory=Robot,
    ),
    Entry(
        name="sledge",
        title="Sledge with dry friction",
        summary="A shaker drives a mass that sticks at a low current and slips above about 0.2 A. "
        "The third harmonic shows the change.",
        equation=r"m\dot v = K i - F_c z - c\,v,\quad "
        r"\delta\dot z = v - \tfrac12 z^4\,(|v|\,z + v\,|z|)",
        schematic=Schematic(
            ("Mass",), back="~Friction that sticks and slips", signals=("K i", "acceleration")
        ),
        defaults=Defaults(
            fs_hz=4096,
            period=2048,
            band_hz=(10, 400),
            rms=0.06,
            realizations=8,
            fit=(2, 2),
            truth_realizations=64,
        ),
        settings=(
            *_own(
                Sledge,
                mass_kg="Mass (kg)",
                force_n_a="Force constant K (N/A)",
                friction_n="Sliding friction (N)",
                contact_n_m="Stiffness while it sticks (N/m)",
                viscous_n_s_m="Viscous friction (N·s/m)",
            ),
            *_disturbances(Sledge.output_noise),
        ),
        factory=Sledge,
        own_sines=Sines(
            (20, 80),
            (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5),
            0.2,
            10,
            4096,
            ("acceleration", 0, None),
        ),
    ),
    Entry(
        name="wing",
        title="Wing with a bolted joint",
        summary="Our own teaching model of a ground vibration test. The joint to the payload "
        "softens, so the resonance near 7 Hz falls with the level.",
        equation=r"M\ddot x + C\dot x + K x + f_\mathrm{joint}(x_3 - x_2) = u,\quad "
        r"u = r - m_a\ddot x_1 - c_a\dot x_1",
        schematic=Schematic(
            ("Drive point|and tip", "~Bolted|joint", "Payload"),
            back="Mass and damping of the shaker",
            signals=("r", "accelerations"),
            inner=(0, "u"),
        ),
        defaults=Defaults(
            fs_hz=100,
            period=4096,
            band_hz=(2, 15),
            rms=5.0,
            realizations=6,
            fit=(6, 6),
            truth_realizations=48,
        ),
        settings=(
            *_own(
                Wing,
                damping="Damping ratio of the modes",
                softening="Share of stiffness lost in slip",
                slip_m="Stretch at which the joint slips (m)",
                armature_kg="Moving mass of the shaker (kg)",
                shaker_n_s_m="Damping of the shaker (N·s/m)",
            ),
            *_disturbances(Wing.output_noise, Wing.input_noise),
        ),
        factory=Wing,
        own_sines=Sines((6, 8), (0.5, 2, 6), 6.0, 400, 100, ("acceleration", 2, 1)),
    ),
)
CATALOG = {entry.name: entry for entry in _ENTRIES}
