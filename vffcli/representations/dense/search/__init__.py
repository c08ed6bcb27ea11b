"""The search for the shortest W on up to six qubits, by fitting it to the eigenvectors of U."""
