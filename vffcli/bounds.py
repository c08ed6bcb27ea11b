"""The inequalities of Cîrstoiu et al. (arXiv:1910.04292, supplement), as pure functions.

C is C_LHST on n qubits, d = 2ⁿ, ε_TS is the operator-norm Trotter error of one step, and N
counts steps. A bound is None outside its domain.
"""

import math

# A computed cost or norm is off by rounding, and N steps multiply that. Every per-step error
# that enters a certificate is widened by this much, and a certified fidelity is lowered by it.
ROUNDING = 1e-13


def step_error(cost: float, qubits: int, trotter_error: float = 0.0) -> float | None:
    """ε = ε_TS/√2 + √(1 − √(1 − nC)), for nC ≤ 1."""
    if qubits * cost > 1:
        return None
    return trotter_error / math.sqrt(2) + math.sqrt(_one_minus_root(qubits * cost))


def fidelity_bound(cost: float, qubits: int, trotter_error: float, steps: float) -> float | None:
    """F ≥ 1/(d+1) + d/(d+1)·(1 − N²ε²)² against exp(−iHN·dt), for Nε ≤ 1."""
    error = step_error(cost, qubits, trotter_error)
    if error is None or (reach := steps * (error + ROUNDING)) > 1:
        return None
    return 1 - ROUNDING - _share(qubits) * reach**2 * (2 - reach**2)


def cost_growth_bound(cost: float, qubits: int, steps: float) -> float | None:
    """An upper bound on C(U^N, V^N), from 1 − √(1 − C_N) ≤ N²(1 − √(1 − nC))."""
    error = step_error(cost, qubits)
    if error is None or (reach := steps * (error + ROUNDING)) > 1:
        return None
    return reach**2 * (2 - reach**2)


def error_budget(fidelity: float, qubits: int, steps: float) -> float:
    """The largest ε for which `fidelity_bound` reaches the fidelity at N."""
    allowed = max(0.0, 1 - ROUNDING - fidelity) / _share(qubits)
    return math.sqrt(_one_minus_root(min(1.0, allowed))) / steps


def certifying_threshold(
    fidelity: float, qubits: int, trotter_error: float, steps: float
) -> float | None:
    """The cost that certifies the fidelity at N; None if the Trotter error alone forbids it."""
    left = error_budget(fidelity, qubits, steps) - trotter_error / math.sqrt(2) - ROUNDING
    if left <= 0:
        return None
    return left**2 * (2 - left**2) / qubits


def eigenvalue_bound(cost: float, qubits: int) -> float | None:
    """Hoffman–Wielandt: Σ 2(1 − cos Δ_i) ≤ 2d(1 − √(1 − nC)), over the eigenphase errors Δ.

    The paper prints a square root over the right side, with which the inequality is false.
    """
    error = step_error(cost, qubits)
    return None if error is None else math.ldexp((error + ROUNDING) ** 2, qubits + 1)


def _share(qubits: int) -> float:
    """d/(d+1)."""
    return 1 / (1 + math.ldexp(1.0, -qubits))


def _one_minus_root(x: float) -> float:
    """1 − √(1 − x), keeping its digits for small x."""
    return x / (1 + math.sqrt(1 - x))
