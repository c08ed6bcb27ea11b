"""The search for the shortest W, on circuits of CZ gates and free one-qubit gates."""
