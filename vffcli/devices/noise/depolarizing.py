"""Depolarizing noise: ρ → (1 − p)ρ + p·I/2^k after every `u` (k = 1) and every `cx` (k = 2)."""

from vffcli.config.backends import Depolarizing
from vffcli.devices.noise.model import Uniform


def depolarizing(rates: Depolarizing) -> Uniform:
    from qiskit_aer.noise import depolarizing_error

    errors = {
        "u": depolarizing_error(rates.one_qubit, 1),
        "cx": depolarizing_error(rates.two_qubit, 2),
    }
    return Uniform(errors=errors, readout_flip=rates.readout)
