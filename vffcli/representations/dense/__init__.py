"""Any Hamiltonian on few qubits, held as d×d matrices."""
