"""The one path by which circuits are sampled, on Aer and on IBM Runtime alike."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vffcli import limits, resources
from vffcli.arrays import Arrays, Integers, Reals
from vffcli.config.backends import Aer, Ibm
from vffcli.devices.aer import AerMachine
from vffcli.devices.compilation import CompiledCircuit, compile_template
from vffcli.devices.fakes import fake_device, is_fake
from vffcli.devices.noise import PRESETS
from vffcli.devices.program import Machine, Parities, Program, Tally, Work
from vffcli.devices.runtime.cloud import CloudMachine
from vffcli.devices.runtime.local import LocalMachine
from vffcli.devices.template import CircuitTemplate, split_circuit
from vffcli.errors import InputError, VffError
from vffcli.monitor import Monitor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Routing takes long, so this many compiled circuits are kept: those of one training.
_KEPT_TEMPLATES = 64


class ShotsExhausted(VffError):
    """The next circuits would take the run past `max_shots`; they were not run."""


class Device:
    """Compiles circuits for a machine, samples them, and keeps the account of shots."""

    def __init__(
        self,
        machine: Machine,
        backend: Aer | Ibm,
        *,
        seed: int,
        purpose: str,
        monitor: Monitor,
        spent: int,
    ) -> None:
        self.machine = machine
        self.shots_used = self.circuits_used = 0
        self._backend, self._monitor, self._spent = backend, monitor, spent
        self._seed, self._purpose, self._calls = seed, purpose, 0
        self._compiled = lru_cache(_KEPT_TEMPLATES)(self._compile_template)

    @property
    def shots_left(self) -> int | None:
        """What `max_shots` still allows, or None where it is not set."""
        cap = self._backend.max_shots
        return None if cap is None else max(0, cap - self._spent - self.shots_used)

    def announce(self, expected_shots: int, *, is_bound: bool = True) -> None:
        """Tell the user what the work will cost, before any of it is sent."""
        amount = f"{'up to' if is_bound else 'about'} {expected_shots:,} shots"
        cap = "" if is_bound else "; a hard problem takes far more, unless max_shots is set"
        if self.shots_left is not None:
            cap = f"; max_shots leaves {self.shots_left:,}"
        self._monitor.progress.note(f"{self._purpose} expects {amount} on {self.machine.name}{cap}")

    def compile(
        self,
        circuit: QuantumCircuit,
        *,
        parities: Parities | None = None,
        read_like: Program | None = None,
    ) -> Program:
        """Map a circuit of `u`, `cx`, barriers and final measurements to the machine.

        Angles are numbers or elements of one ParameterVector, and have no say in which gates
        run. Neighbouring one-qubit gates are merged, but never across a barrier. `parities`
        lists sets of classical bits; `sample` then counts the shots in which each is odd, which
        works for any number of bits. With `read_like`, qubit k is laid where that program reads
        its bit k, as a calibration of the readout needs.
        """
        template, constants, parameters = split_circuit(circuit)
        compiled, digest = self._compiled(template, read_like.measured if read_like else None)
        if read_like:
            digest = hashlib.sha256(digest + read_like.digest).digest()
        return Program(compiled, Tally(circuit.num_clbits, parities), digest, constants, parameters)

    def routed(self, circuit: QuantumCircuit) -> Program | None:
        """The circuit as a device lays it out, or None where any qubit meets any other."""
        return None if self.machine.gate_set.target is None else self.compile(circuit)

    def sample(self, batch: Sequence[tuple[Program, Reals | None]], shots: int) -> list[Integers]:
        """Run each program at each row of its values (None: once), `shots` times.

        Each result is (rows, 2^clbits), indexed by the value of the classical bits, or
        (rows, parities). Every row of every call has its own randomness. The call is one step of
        the journal, so a rerun gets its counts back, or finds the jobs that were under way.
        """
        bound = [(program, program.bind(values)) for program, values in batch]
        circuits = sum(len(angles) for _, angles in bound)
        self.require(circuits * shots)
        groups: dict[tuple[bytes, Tally], list[int]] = {}
        for k, (program, angles) in enumerate(bound):
            if len(angles):
                groups.setdefault((program.digest, program.tally), []).append(k)
        seeds = np.random.SeedSequence(
            self._seed, spawn_key=(zlib.crc32(self._purpose.encode()), self._calls)
        )

        def compute(held: Arrays | None) -> Arrays:
            works = []
            for members in groups.values():
                first = bound[members[0]][0]
                angles = np.concatenate([bound[k][1] for k in members])
                works.append(
                    Work(first.compiled, first.tally, first.compiled.native_angles(angles))
                )
            tallies = self.machine.run(works, shots, seeds, held)
            return {f"counts_{k}": tally for k, tally in enumerate(tallies)}

        found = self._monitor.journal.recall(self._label(bound, shots), compute)
        self._calls += 1
        self.circuits_used += circuits
        self.shots_used += circuits * shots
        results = [np.zeros((0, program.tally.size), dtype=np.int64) for program, _ in bound]
        for group, members in enumerate(groups.values()):
            ends = np.cumsum([len(bound[k][1]) for k in members])
            for k, rows in zip(members, np.split(found[f"counts_{group}"], ends[:-1]), strict=True):
                results[k] = rows
        return results

    def require(self, shots: int) -> None:
        """Raise `ShotsExhausted` unless so many more shots are allowed."""
        if self.shots_left is not None and shots > self.shots_left:
            raise ShotsExhausted(
                f"{self._purpose} needs {shots:,} more shots, and max_shots "
                f"({self._backend.max_shots:,}) leaves {self.shots_left:,}; "
                "raise max_shots, or ask for fewer shots or circuits"
            )

    def _compile_template(
        self, template: CircuitTemplate, layout: tuple[int, ...] | None
    ) -> tuple[CompiledCircuit, bytes]:
        target = self.machine.gate_set.target
        if target is not None:
            _check_size(self._backend.device, target.num_qubits, template.qubits)
        plain = (template.qubits, [slot[:2] for slot in template.slots], template.measured)
        digest = hashlib.sha256(repr(plain).encode()).digest()
        return compile_template(template, self.machine.gate_set, layout), digest

    def _label(self, bound: list[tuple[Program, Reals]], shots: int) -> str:
        """Names the request, leaving out what may differ when the same one is made again."""
        machine = self._backend.model_dump_json(include={"kind", "device", "noise"})
        digest = hashlib.sha256(f"{machine} {self._seed} {self._calls} {shots}".encode())
        for program, angles in bound:
            digest.update(program.digest + repr((program.tally, len(angles))).encode())
            digest.update((angles.round(7) + 0.0).tobytes())
        return f"{self._purpose} counts {digest.hexdigest()[:32]}"


@contextmanager
def open_device(
    backend: Aer | Ibm, *, seed: int, purpose: str, monitor: Monitor, spent: int = 0
) -> Iterator[Device]:
    """A device whose randomness follows from `seed` and `purpose`.

    `spent` is the number of shots that the run used before, which count towards `max_shots`.
    """
    machine: Machine
    if isinstance(backend, Aer):
        machine = AerMachine(backend, monitor)
    else:
        machine = (LocalMachine if is_fake(backend.device) else CloudMachine)(backend, monitor)
    with closing(machine):
        yield Device(machine, backend, seed=seed, purpose=purpose, monitor=monitor, spent=spent)


def check_device(backend: Aer | Ibm, qubits: int) -> None:
    """Refuse what can be seen to fail, without the network, for circuits on so many qubits."""
    if isinstance(backend, Ibm) and not is_fake(backend.device):
        return
    if backend.device:
        _check_size(backend.device, fake_device(backend.device).num_qubits, qubits)
    if qubits > limits.SIMULATED_QUBITS:
        raise InputError(
            f"the circuits need {qubits} qubits, and a simulator holds at most "
            f"{limits.SIMULATED_QUBITS}; use the exact backend, or a real device"
        )
    if isinstance(backend, Aer) and backend.noise:
        with resources.keep_affinity():
            PRESETS[backend.noise.kind](backend.noise)


def _check_size(device: str | None, available: int, qubits: int) -> None:
    if qubits > available:
        raise InputError(
            f"the circuits need {qubits} qubits, and {device} has {available}; "
            "choose a larger device"
        )
