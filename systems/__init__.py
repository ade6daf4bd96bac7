"""Everything that can be measured, behind one interface.

The names in `__all__` are the public interface.
"""

from systems.hardware.device import Device
from systems.hardware.limits import Limits
from systems.hardware.red_pitaya import RedPitaya
from systems.hardware.run import DeviceError
from systems.hardware.sound_card import SoundCard
from systems.hardware.tclab import TCLab
from systems.hardware.wiring.findings import Wiring
from systems.lookup import create, device
from systems.plants.circuit import Circuit
from systems.plants.diesel import Diesel
from systems.plants.duffing import Duffing
from systems.plants.feedback import Feedback
from systems.plants.heater import Heater
from systems.plants.linear import Linear
from systems.plants.ode import Ode
from systems.plants.opamp import OpAmp
from systems.plants.robot import Robot
from systems.plants.sledge import Sledge
from systems.plants.static import Static
from systems.plants.volterra import Volterra
from systems.plants.wiener_hammerstein import WienerHammerstein
from systems.plants.wing import Wing
from systems.simulation.disturbances import ColoredNoise, Hum
from systems.simulation.functions import DeadZone, Saturation
from systems.simulation.plant import Plant
from systems.simulation.settling import SteadyStateError
from systems.system import System

__all__ = [
    "Circuit",
    "ColoredNoise",
    "DeadZone",
    "Device",
    "DeviceError",
    "Diesel",
    "Duffing",
    "Feedback",
    "Heater",
    "Hum",
    "Limits",
    "Linear",
    "Ode",
    "OpAmp",
    "Plant",
    "RedPitaya",
    "Robot",
    "Saturation",
    "Sledge",
    "SoundCard",
    "Static",
    "SteadyStateError",
    "System",
    "TCLab",
    "Volterra",
    "WienerHammerstein",
    "Wing",
    "Wiring",
    "create",
    "device",
]
