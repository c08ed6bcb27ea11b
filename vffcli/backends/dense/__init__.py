"""The exact backend on d×d matrices. Qubit 0 is the least significant bit of an index."""
