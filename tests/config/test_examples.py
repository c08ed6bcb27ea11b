from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from configs.generate_h2 import example_configs
from vffcli.config.loading import list_examples, read_example, read_source, resolve
from vffcli.errors import InputError

CONFIGS = Path(__file__).parents[2] / "configs"


def test_the_configs_folder_shows_every_example():
    for example in list_examples():
        assert (CONFIGS / f"{example.name}.yaml").read_text(encoding="utf-8") == example.text
        assert example.text.startswith(f"# {example.summary}\n")


def test_an_unknown_example_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'hubbard'"):
        read_example("hubard")


def test_hydrogen_is_what_its_script_computes():
    for name, text in example_configs().items():
        assert read_example(name).text == text


@pytest.mark.parametrize(("name", "qubits"), [("h2", 4), ("phase_estimation", 2)])
def test_hydrogen_has_the_known_fci_and_hartree_fock_energies(name, qubits):
    problem = resolve(read_source(CONFIGS / f"{name}.yaml"))
    terms = [(pauli.axes, pauli.qubits, c) for pauli, c in problem.hamiltonian.terms]
    matrix = SparsePauliOp.from_sparse_list(terms, qubits).to_matrix()
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(-1.137270, abs=1e-6)
    assert np.diag(matrix)[int(problem.initial_state, 2)] == pytest.approx(-1.116684, abs=1e-6)
