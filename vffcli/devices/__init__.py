"""Circuits that are sampled: one path for Qiskit Aer and IBM Runtime."""
