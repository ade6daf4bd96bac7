"""Everything that can be measured, behind one interface.

The names in `__all__` are the public interface.
"""

from systems._catalog import create
from systems._system import System
from systems.simulated._disturbances import ColoredNoise, Hum
from systems.simulated._duffing import Duffing
from systems.simulated._functions import DeadZone, Saturation
from systems.simulated._plant import Plant
from systems.simulated._settling import SteadyStateError
from systems.simulated._static import Static
from systems.simulated._wiener_hammerstein import WienerHammerstein

__all__ = [
    "ColoredNoise",
    "DeadZone",
    "Duffing",
    "Hum",
    "Plant",
    "Saturation",
    "Static",
    "SteadyStateError",
    "System",
    "WienerHammerstein",
    "create",
]
