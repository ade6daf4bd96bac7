"""Everything that can be measured, behind one interface.

The names in `__all__` are the public interface.
"""

from systems._catalog import create
from systems._system import System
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
    "Diesel",
    "Duffing",
    "Feedback",
    "Heater",
    "Hum",
    "Linear",
    "Ode",
    "OpAmp",
    "Plant",
    "Robot",
    "Saturation",
    "Sledge",
    "Static",
    "SteadyStateError",
    "System",
    "Volterra",
    "WienerHammerstein",
    "Wing",
    "create",
]
