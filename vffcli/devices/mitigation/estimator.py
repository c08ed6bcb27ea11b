"""Means of parities over weighted shots, at any width, together with their bootstrap replicates.

The weight of an outcome b is a sum over terms t of products over qubits, Σ_t Π_q w[t, q, b_q].
Both the projector on a symmetry sector and the inverse of readout errors have that form, so
nothing of size 2ⁿ is needed. An array of weights has the shape (replicates, 2, terms, qubits, 2):
the second axis holds w for a qubit outside a parity, and then for one inside it.

Replicate 0 is the data as measured. The others are drawn from it again, calibrations included,
so the scatter of a result among them is its standard error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Complexes, Integers, Reals

# The size of an array in the sums: larger is quicker, and takes more memory.
_NUMBERS = 1 << 20


class Sample(NamedTuple):
    """The shots of one circuit, with their bootstrap replicates.

    Attributes:
        bits: The distinct outcomes, of shape (outcomes, clbits).
        counts: How often each came, of shape (replicates, outcomes).
        qubits: The machine's qubit that each classical bit has read.
    """

    bits: NDArray[np.bool_]
    counts: Integers
    qubits: tuple[int, ...]

    def replicated(self, replicates: int, rng: np.random.Generator) -> Sample:
        """From the counts as measured, which become replicate 0."""
        shots = self.counts.sum()
        again = rng.multinomial(shots, self.counts / shots, replicates)
        return self._replace(counts=np.vstack([self.counts, again]))


class Means(NamedTuple):
    """The parities' values (replicates, parities), and the share of the shots that counted."""

    values: Reals
    kept: Reals


@dataclass(frozen=True)
class Estimator:
    """Turns a sample into means. Each method adds to `weighings` or to `corrections`.

    A weighing turns the weights of its corrected outcomes into those of the outcomes that it is
    given, so the last is applied first. A correction acts on the means.
    """

    parities: Sequence[tuple[int, ...]]
    weighings: tuple[Callable[[Complexes, Sample], Complexes], ...] = ()
    corrections: tuple[Callable[[Reals], Reals], ...] = ()
    # Whether the means are those of the measurement's symmetry sector alone.
    is_projected: bool = False

    def means(self, sample: Sample) -> Means:
        """The mean Σ_b n_b·w_P(b) / Σ_b n_b·w(b) of each parity P, after the corrections.

        Here n_b counts the outcome b, and w is its weight. In w_P, the qubits of P have their
        weights for inside a parity.
        """
        weights = np.ones((1, 2, 1, sample.bits.shape[1], 2), dtype=complex)
        weights[:, 1, :, :, 1] = -1
        for weigh in reversed(self.weighings):
            weights = weigh(weights, sample)
        weights = np.broadcast_to(weights, (len(sample.counts), *weights.shape[1:]))
        size = max(1, _NUMBERS // (weights.shape[2] * max(sample.bits.shape)))
        starts = range(0, len(weights), size)
        sums = np.concatenate(
            [self._sums(weights[k : k + size], sample.counts[k : k + size], sample) for k in starts]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            values = sums[:, 1:] / sums[:, :1]
        for correct in self.corrections:
            values = correct(values)
        return Means(values, sums[:, 0] / sample.counts[0].sum())

    def _sums(self, weights: Complexes, counts: Integers, sample: Sample) -> Reals:
        """The denominator and the numerators of `means`, of shape (replicates, 1 + parities)."""
        bits, outside = sample.bits.astype(complex), weights[:, 0]
        logs, inside = np.log(outside), weights[:, 1] / outside
        exponents = logs[..., 0].sum(axis=2, keepdims=True) + (logs[..., 1] - logs[..., 0]) @ bits.T
        each = np.exp(exponents) * counts[:, None]
        total, ones = each.sum(axis=2, keepdims=True), each @ bits
        singles = (inside[..., 0] * (total - ones) + inside[..., 1] * ones).sum(axis=1)
        sums = [total.sum(axis=(1, 2))]
        for parity in self.parities:
            if len(parity) == 1:
                sums.append(singles[:, parity[0]])
                continue
            product = each
            for qubit in parity:
                product = product * inside[:, :, qubit, sample.bits[:, qubit].astype(int)]
            sums.append(product.sum(axis=(1, 2)))
        return np.stack(sums, axis=1).real
