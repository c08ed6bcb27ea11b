"""The ways to find a circuit for a problem, and to simulate it on a classical computer.

Each folder is one representation, and serves one kind of Hamiltonian. `protocol` says what it must
provide for training, `simulator` what it must provide for the figures, and `registry` chooses among
them.
"""
