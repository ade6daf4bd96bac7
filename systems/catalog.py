"""The plants that the command, the workbench and the assignments offer."""

from systems.entry import Entry
from systems.plants import (
    diesel,
    duffing,
    feedback,
    heater,
    opamp,
    robot,
    sledge,
    static,
    wiener_hammerstein,
    wing,
)

_PLANTS = (
    duffing,
    wiener_hammerstein,
    static,
    heater,
    opamp,
    feedback,
    diesel,
    robot,
    sledge,
    wing,
)
CATALOG: dict[str, Entry] = {plant.ENTRY.name: plant.ENTRY for plant in _PLANTS}
