"""The compiled code behind `DenseObjective`: the cost of W·D·W† against U, and its derivatives.

- `table.py` writes a circuit as arrays, and `tiles.py` says how a d×d matrix is stored.
- `residuals.py` computes the cost from N = V·U†.
- `small.py` computes N and the gradient on up to four qubits, from products of whole matrices.
- `sweep.py` does so on more qubits, by taking eight columns at a time through all the gates. There
  are two such *sweeps*: `blocks.py` with `block_sweep.py`, and `layers.py` with `layer_sweep.py`.
- `jacobian.py` gives the Gauss–Newton matrix, for Levenberg–Marquardt.

Throughout, `target` is U, `size` is d = 2ⁿ, `steps` is the power to which D is raised, and `local`
chooses C_LHST over C_HST. The tests compare every kernel with a plain twin in NumPy.
"""
