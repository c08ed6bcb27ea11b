"""A trained circuit for other programs: the Python functions, Qiskit gates, and exports."""
