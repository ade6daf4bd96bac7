"""Everything that can be measured, behind one interface.

The names in `__all__` are the public interface.
"""

from systems._lookup import create, device
from systems._system import System
from systems.hardware._device import Device
from systems.hardware._limits import Limits
from systems.hardware._red_pitaya import RedPitaya
from systems.hardware._run import DeviceError
from systems.hardware._sound_card import SoundCard
from systems.hardware._tclab import TCLab
from systems.simulated._diesel import Diesel
from systems.simulated._disturbances import ColoredNoise, Hum
from systems.simulated._duffing import Duffing
from systems.simulated._feedback import Feedback
from systems.simulated._functions import DeadZone, Saturation
from systems.simulated._heater import Heater
from systems.simulated._linear import Linear
from systems.simulated._ode import Ode
from systems.simulated._opamp import OpAmp
from systems.simulated._plant import Plant
from systems.simulated._robot import Robot
from systems.simulated._settling import SteadyStateError
from systems.simulated._sledge import Sledge
from systems.simulated._static import Static
from systems.simulated._volterra import Volterra
from systems.simulated._wiener_hammerstein import WienerHammerstein
from systems.simulated._wing import Wing

__all__ = [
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
    "create",
    "device",
]
