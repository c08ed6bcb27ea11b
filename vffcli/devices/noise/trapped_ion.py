"""An ion trap: rotations about X, Y and Z, the XX gate, and Pauli errors after each of them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vffcli.config.backends import TrappedIon
from vffcli.devices.gatesets import ZYZ, GateSet
from vffcli.devices.noise.model import Uniform
from vffcli.errors import InputError

if TYPE_CHECKING:
    from qiskit_aer.noise import PauliError


def trapped_ion(rates: TrappedIon) -> Uniform:
    """After a gate: a flip about its own axis, then depolarizing and dephasing on each qubit."""
    scale = rates.scale
    name, largest = max(rates.model_dump(exclude={"kind", "scale"}).items(), key=lambda r: r[1])
    if scale * largest > 1:
        raise InputError(
            f"a noise scale of {scale:g} makes {name} a probability of {scale * largest:g}; "
            f"use a scale of at most {1 / largest:g}"
        )
    one = _decay(scale * rates.one_qubit_depolarizing, scale * rates.one_qubit_dephasing)
    two = _decay(scale * rates.two_qubit_depolarizing, scale * rates.two_qubit_dephasing)
    errors = {
        f"r{axis.lower()}": _flip(axis, scale * rates.one_qubit_flip).compose(one) for axis in "XYZ"
    }
    errors["rxx"] = _flip("XX", scale * rates.two_qubit_flip).compose(two.tensor(two))
    return Uniform(
        GateSet(ZYZ, "rxx"),
        {gate: error.simplify(atol=0, rtol=0).to_quantum_error() for gate, error in errors.items()},
        scale * rates.readout,
    )


def _flip(pauli: str, probability: float) -> PauliError:
    from qiskit_aer.noise import PauliError

    return PauliError(["I" * len(pauli), pauli], [1 - probability, probability])


def _decay(depolarizing: float, dephasing: float) -> PauliError:
    from qiskit_aer.noise import PauliError

    each = depolarizing / 4
    mixing = PauliError(list("IXYZ"), [1 - 3 * each, each, each, each])
    return mixing.compose(_flip("Z", dephasing))
