"""One initial state, by state vectors, symmetry sectors and Krylov spaces: no d×d matrix."""
