"""What is derived for every kind of timed circuit, on a random one with polynomial angles."""

import io
from dataclasses import dataclass

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.quantum_info import Operator

from vffcli.circuits.export import Export
from vffcli.circuits.native import Native, count_gates, undone
from vffcli.circuits.timed import Phase, RepeatedGates, TimedCircuit
from vffcli.devices.evolution import forwarded

LAST = 4000.0


@dataclass(eq=False)
class Random(TimedCircuit):
    seed: int
    repeats: int = 3
    qubits: int = 3
    phase = Phase(0.3, 1 / LAST)
    last_step = LAST

    def sections(self):
        rng = np.random.default_rng(self.seed)

        def gate(name):
            wires = tuple(rng.permutation(self.qubits)[: 1 + (name == "cx")].tolist())
            angles = rng.normal(size={"cx": 0, "u": 3, "rz": 5}[name])
            if name == "rz":
                angles *= rng.integers(2, size=5) / LAST ** np.arange(1, 6)
            return Native(name, wires, tuple(angles.tolist()))

        basis, block = ([gate(str(n)) for n in rng.choice(["cx", "u", "rz"], k)] for k in (6, 12))
        return [
            RepeatedGates(undone(basis), 1, True),
            RepeatedGates(block, self.repeats),
            RepeatedGates(basis, 1, True),
        ]

    def to_arrays(self):
        return {"seed": np.array(self.seed)}

    @classmethod
    def from_arrays(cls, arrays):
        return cls(int(arrays["seed"]))


def by_hand(timed, steps):
    circuit = QuantumCircuit(timed.qubits, global_phase=0.3 + steps / LAST)
    for gates, repeats, _ in timed.sections():
        for name, qubits, angles in list(gates) * repeats:
            if name == "rz":
                angles = [np.polyval([*angles[::-1], 0], steps)]
            getattr(circuit, name)(*angles, *qubits)
    return circuit


@pytest.mark.parametrize("seed", range(30))
def test_counts_are_those_of_the_written_out_circuit(seed):
    timed = Random(seed, repeats=seed * 3, qubits=2 + seed % 7)
    circuit = by_hand(timed, 1)
    assert timed.counts == (circuit.count_ops().get("cx", 0), circuit.depth())


def test_counts_do_not_write_out_the_repeats():
    few, more = (count_gates(Random(0, repeats).gates()) for repeats in (60, 120))
    expected = [a + 10**10 * (b - a) for a, b in zip(few, more, strict=True)]
    assert list(Random(0, 60 + 60 * 10**10).counts) == expected


@pytest.mark.parametrize("seed", range(3))
def test_bound_circuits_follow_the_polynomials(seed):
    timed, steps = Random(seed), [0, -700.5, LAST]
    free, values = forwarded([], timed, steps)
    for count, row in zip(steps, values, strict=True):
        expected = Operator(by_hand(timed, count))
        assert expected.equiv(Operator(timed.bound_circuit(count)))
        assert expected.equiv(Operator(free.assign_parameters(row)))


@pytest.mark.parametrize("dt", [1e-12, 1e-5, 2e-3, 1.0, 1e9])
@pytest.mark.parametrize("format", ["qpy", "qasm3", "qasm2"])
def test_exports_follow_the_polynomials_in_any_units(format, dt):
    timed, steps = Random(1), 0.8 * LAST
    bound = steps if format == "qasm2" else None
    export = Export(timed.gates(), 3, bound, dt, "run", phase=timed.phase, last_step=LAST)
    content, expected = export.to_bytes(format), Operator(by_hand(timed, steps))
    if format == "qpy":
        (circuit,) = qpy.load(io.BytesIO(content))
        assert Operator(circuit.assign_parameters([steps * dt])) == expected
    elif format == "qasm3":
        assert expected.equiv(
            Operator(qasm3.loads(content.decode()).assign_parameters([steps * dt]))
        )
    else:
        assert expected.equiv(Operator(qasm2.loads(content.decode())))
