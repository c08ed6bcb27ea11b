"""Noise models. A preset is a function from its config section to a `Noise`, listed here."""

from collections.abc import Callable
from typing import Any

from vffcli.backends.sampled.noise.depolarizing import depolarizing
from vffcli.backends.sampled.noise.model import Noise
from vffcli.backends.sampled.noise.trapped_ion import trapped_ion

PRESETS: dict[str, Callable[[Any], Noise]] = {
    "depolarizing": depolarizing,
    "trapped_ion": trapped_ion,
}
