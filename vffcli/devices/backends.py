"""From a config's `aer` or `ibm` backend to a `Device`. Every sampled stage begins here."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from vffcli import limits, resources
from vffcli.config.backends import Aer, Ibm
from vffcli.devices.aer import AerMachine
from vffcli.devices.device import Device
from vffcli.devices.fakes import fake_device, is_fake
from vffcli.devices.layout import check_layout
from vffcli.devices.mitigation import chosen_methods, sampler_options
from vffcli.devices.noise import PRESETS
from vffcli.devices.program import Machine
from vffcli.devices.properties import DeviceProperties
from vffcli.devices.runtime.cloud import CloudMachine
from vffcli.devices.runtime.local import LocalMachine
from vffcli.errors import InputError
from vffcli.monitor import Monitor


@contextmanager
def open_device(
    backend: Aer | Ibm,
    *,
    seed: int,
    purpose: str,
    monitor: Monitor,
    spent: int = 0,
    subject: bytes = b"",
) -> Iterator[Device]:
    """Open the backend for one stage, and close its session or batch at the end.

    Args:
        backend: The config's backend for the stage.
        seed: With `purpose`, it decides the random numbers of a simulator.
        purpose: The stage's name, which messages and the journal use.
        monitor: Takes the stage's messages, its journal and its bill.
        spent: The shots that the run has used before, which count towards `max_shots`.
        subject: Tells the journal what is measured, where the circuits' parameters do not.
    """
    machine: Machine
    if isinstance(backend, Aer):
        machine = AerMachine(backend, monitor)
    else:
        kind = LocalMachine if is_fake(backend.device) else CloudMachine
        machine = kind(backend, monitor, partial(sampler_options, chosen_methods(backend)))
    with closing(machine):
        yield Device(
            machine,
            backend,
            seed=seed,
            purpose=purpose,
            monitor=monitor,
            spent=spent,
            subject=subject,
        )


def check_device(backend: Aer | Ibm, qubits: int, *, is_dry_run: bool = False) -> None:
    """Refuse what can be seen to fail, without the network, for circuits on so many qubits."""
    chosen_methods(backend)
    if isinstance(backend, Ibm) and not is_fake(backend.device):
        return
    if backend.device:
        properties = DeviceProperties(backend.device, fake_device(backend.device))
        properties.check_size(qubits)
        if backend.qubits:
            check_layout(backend.qubits, qubits, properties)
    if qubits > limits.SIMULATED_QUBITS and not is_dry_run:
        raise InputError(
            f"the circuits need {qubits} qubits, and a simulator holds at most "
            f"{limits.SIMULATED_QUBITS}; use the exact backend, a real device, or --dry-run"
        )
    if isinstance(backend, Aer) and backend.noise:
        with resources.keep_affinity():
            PRESETS[backend.noise.kind](backend.noise)
