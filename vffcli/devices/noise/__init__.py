"""Noise models. A preset is a function from its config section to a `Noise`, listed here."""

from collections.abc import Callable
from typing import Any

from vffcli.devices.noise.depolarizing import depolarizing
from vffcli.devices.noise.model import Noise
from vffcli.devices.noise.trapped_ion import trapped_ion

PRESETS: dict[str, Callable[[Any], Noise]] = {
    "depolarizing": depolarizing,
    "trapped_ion": trapped_ion,
}
