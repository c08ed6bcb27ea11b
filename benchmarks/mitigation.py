"""Error mitigation on fake devices: what it gains, and how far its error bars can be trusted.

Run `python -m benchmarks.mitigation [devices] [methods] [couplings] [coverage]`.
"""

import warnings
from functools import cache

import numpy as np

from benchmarks.tables import print_chosen, spread
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.native import to_qiskit
from vffcli.config.loading import problem_from
from vffcli.devices.evolution import prepare_state
from vffcli.devices.fakes import fake_device
from vffcli.devices.noise import Calibrated
from vffcli.workflow.interface.api import fastforward, train

STEPS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
SEEDS = range(3)
MODELS = {
    "XY, 5 qubits": ({"kind": "xy", "qubits": 5}, "00101"),
    "Heisenberg, 4 qubits": ({"kind": "heisenberg", "qubits": 4}, "0101"),
}
XY, INTERACTING = MODELS


def devices():
    """Runtime's Estimator gets, for each N, a tenth of all the shots of a mitigated run."""
    yield "Model", "Device", "CX", "Raw", "`auto`", "Gain", "Estimator, level 2"
    names = ("fake_manila", "fake_rome", "fake_lima", "fake_fez")
    for model, device in [*((XY, name) for name in names), (INTERACTING, "fake_manila")]:
        reports = [_run(model, seed, device=device) for seed in SEEDS]
        raw, ours = (_error(reports, name) for name in ("raw_observables", "observables"))
        theirs = _estimator_error(model, device, reports[0])
        cx = reports[0].routed_cx_count
        yield model, device, cx, f"{raw:.3f}", f"{ours:.3f}", f"{raw / ours:.1f}", f"{theirs:.3f}"


def methods():
    yield "Methods", "Circuits", "Mean error"
    alone = (["readout"], ["postselection"], ["calibration"])
    for chosen in (["none"], *alone, ["readout", "postselection"], ["auto"]):
        reports = [_run(XY, seed, device="fake_manila", mitigation=chosen) for seed in SEEDS]
        yield ", ".join(chosen), reports[0].circuits_used, f"{_error(reports, 'observables'):.3f}"


def couplings():
    """Ten draws each of the couplings and of a basis state that is not stationary."""
    yield "Fields up to", "Raw", "`auto`", "Gain", "Median gain"
    for field in (0, 1, 4):
        errors = []
        for seed in range(10):
            rng = np.random.default_rng([field, seed])
            bonds, fields = rng.uniform(0.5, 1.5, 4), rng.uniform(-field, field, 5)
            model = {"kind": "xy", "qubits": 5, "j": bonds.tolist(), "h": fields.tolist()}
            problem = _problem(model, f"{rng.integers(1, 31):05b}", seed, device="fake_manila")
            reports = [fastforward(problem, train(problem)).report]
            errors.append([_error(reports, name) for name in ("raw_observables", "observables")])
        raw, ours = np.transpose(errors)
        gains = raw / ours
        ranges = spread(raw, ".3f"), spread(ours, ".3f"), spread(gains, ".1f")
        yield field, *ranges, f"{np.median(gains):.1f}"


def coverage():
    """How often the truth lies within two error bars, over all steps, qubits and seeds."""
    yield "Model", "Noise", "Shots", "Raw", "`auto`", "Mean error bar"
    cases = [(XY, None, 10**4), *((XY, "fake_manila", 10**k) for k in (3, 4, 5))]
    for model, device, shots in [*cases, (INTERACTING, "fake_manila", 10**4)]:
        reports = [_run(model, seed, device=device, shots=shots) for seed in range(10)]
        shares = [
            np.mean([_gaps(one, name) <= 2 * _table(one, f"{name}_error") for one in reports])
            for name in ("raw_observables", "observables")
        ]
        bar = np.mean([_table(one, "observables_error") for one in reports])
        yield model, device or "none", f"{shots:,}", *(f"{s:.0%}" for s in shares), f"{bar:.4f}"


def _problem(model, state, seed, **backend):
    backend = {"kind": "aer", "mitigation": "auto"} | backend
    section = {"steps": STEPS, "compare": [], "backend": backend}
    return problem_from(
        {"seed": seed, "model": model, "initial_state": state, "fastforward": section}
    )


@cache
def _trained(model):
    return train(_problem(*MODELS[model], 0))


def _run(model, seed, **backend):
    return fastforward(_problem(*MODELS[model], seed, **backend), _trained(model)).report


def _table(report, name):
    return np.array(list(getattr(report, name).values()))


def _gaps(report, name):
    return np.abs(_table(report, name) - _table(report, "exact_observables"))


def _error(reports, name):
    return np.mean([_gaps(report, name) for report in reports])


def _estimator_error(model, device, report):
    """In Runtime's local mode, for the same circuits on the same qubits under the same noise."""
    from qiskit import transpile
    from qiskit.quantum_info import SparsePauliOp
    from qiskit.transpiler import Target
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime import Estimator

    problem, layout = _problem(*MODELS[model], 0), tuple(report.physical_qubits)
    trained, qubits = Diagonalisation.from_arrays(_trained(model).arrays), len(layout)
    # The Estimator works on every qubit of its device, so it is given those of the layout alone.
    whole = fake_device(device).target
    gates = [name for name in ("rz", "sx", "x", "cx", "cz", "measure") if name in whole]
    target = Target.from_configuration(
        gates, coupling_map=whole.build_coupling_map().reduce(layout)
    )
    calibrated = Calibrated(whole)
    noise = calibrated.gate_errors(layout)
    for wire, qubit in enumerate(layout):
        noise.add_readout_error(calibrated.readout(qubit), [wire])
    simulator = AerSimulator(target=target, noise_model=noise, method="density_matrix")
    spins = [SparsePauliOp.from_sparse_list([("Z", [q], 1)], qubits) for q in range(qubits)]
    found = []
    for steps in STEPS:
        circuit = to_qiskit(prepare_state(problem), qubits).compose(trained.bound_circuit(steps))
        circuit = transpile(
            circuit,
            target=target,
            initial_layout=range(qubits),
            optimization_level=1,
            seed_transpiler=0,
        )
        # It runs each circuit at three strengths of noise, and its readout calibration on top.
        shots = report.shots_used // len(STEPS) // 3
        options = {"resilience_level": 2, "default_shots": shots}
        estimator = Estimator(simulator, options | {"simulator": {"seed_simulator": steps}})
        with warnings.catch_warnings(action="ignore"):
            job = estimator.run([(circuit, [spin.apply_layout(circuit.layout) for spin in spins])])
            found.append(job.result()[0].data.evs)
    return np.abs(np.transpose(found) - _table(report, "exact_observables")).mean()


if __name__ == "__main__":
    print_chosen(devices, methods, couplings, coverage)
