"""Fast-forwarding one initial state ψ₀, with state vectors and no d×d matrix.

ψ₀ is a sum of parts P_k·ψ₀, one for each distinct energy that it overlaps. These are its *levels*
(`levels.py`). A circuit W·D·W† follows ψ₀ for all times if W† takes each level to a basis state of
its own, its *slot*, and D gives that slot the level's phase. The weight that W† leaves outside the
slots is the *leak* (`leak.py`), and is what training minimises.

W† opens with a fixed Clifford circuit, the *frame*, which moves symmetries onto single qubits
(`tapering.py`). The gates after it are trained, on the few basis states that they can reach
(`subspace.py`). A circuit without its frame is a *draft*.

`training.py` chooses between growing a W (`growth.py`), training a given one (`fixed_ansatz.py`)
and its own exact synthesis. Each circuit is then judged (`goal.py`) by simulating it
(`simulator.py`, `forward.py`) beside the true evolution (`propagators.py`).
"""
