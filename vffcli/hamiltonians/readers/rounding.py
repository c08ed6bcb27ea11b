"""Warn where a library's printout has rounded the coefficients.

A printout is told by its layout, and then its digits decide. NumPy prints at most eight decimals,
so 0.70710678 was rounded, 0.5 was not, and ten decimals were never NumPy's. Tables and sums that a
person may have typed get no warning, however short their numbers are.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_DECIMAL = re.compile(r"(?<![0-9])([0-9]*+)\.([0-9]*+)")


def _always(decimals: int) -> Callable[[str], bool]:
    """For a writer that prints so few decimals that even 0.500 may have been rounded."""
    return lambda text: {len(number[2]) for number in _DECIMAL.finditer(text)} == {decimals}


def _longest_has(*counts: int, significant: bool = False) -> Callable[[str], bool]:
    """For a writer that stops at a number of decimals, or of significant digits.

    Zeros at the end do not count. A rounded number may end in one, so where the limit is high,
    one digit fewer is evidence too.
    """

    def digits(number: re.Match[str]) -> int:
        return len((number[1] + number[2]).strip("0") if significant else number[2].rstrip("0"))

    return lambda text: max(map(digits, _DECIMAL.finditer(text)), default=0) in counts


has_numpy_rounding = _longest_has(7, 8)


class _Writer(NamedTuple):
    layout: str  # A pattern that only this writer's printouts have.
    has_rounded: Callable[[str], bool]
    what_it_does: str
    exact: str  # What to save instead.


_WRITERS = (
    _Writer(
        r"\(q\(",
        _always(3),
        "str() of a Cirq PauliSum rounds to three decimals, and leaves out smaller terms",
        "format(H, '.17g')",
    ),
    _Writer(
        r"[+-][0-9]++\.[0-9]{4}i?[XYZ]\([0-9]",
        _always(4),
        "Tequila's printout rounds to four decimals",
        "str(H.qubit_operator.terms)",
    ),
    _Writer(
        r"Qobj data",
        has_numpy_rounding,
        "QuTiP's printout rounds to eight decimals, and terms below that are lost",
        "the matrix with numpy.save('h.npy', H.full()), and set `qubit_order: left_first`",
    ),
    _Writer(
        r"SparsePauliOp\([^()]*?coeffs=\[[^\]j]*+j",
        has_numpy_rounding,
        "str() of a SparsePauliOp rounds to eight decimals",
        "str(H.to_list())",
    ),
    _Writer(
        r"\[\[[ -]*+[0-9]++\.[^\[\],]*+\]\s++\[|(?:array|Operator)\(\[\[",
        has_numpy_rounding,
        "NumPy's printout rounds to eight decimals, and terms below that are lost",
        "the matrix with numpy.save('h.npy', H)",
    ),
    _Writer(
        r"\barray\(",
        has_numpy_rounding,
        "NumPy's printout rounds to eight decimals",
        "each array as array.tolist()",
    ),
    _Writer(
        r"e-?[0-9]++j \* \(",
        _longest_has(6, 7, significant=True),
        "format() of a qiskit-fermions operator rounds to seven digits",
        "repr(H)",
    ),
    _Writer(
        r"[0-9]i\) \* [IXYZ][0-9]|,-?0\) [IXYZ]0",
        _longest_has(6, significant=True),
        "CUDA-Q's printout rounds to six digits",
        "str([(t.term_id, t.evaluate_coefficient()) for t in H])",
    ),
    _Writer(
        r"[0-9)] [XYZ] [0-9]",
        _longest_has(6, significant=True),
        "Qulacs's printout rounds to six digits",
        "str([(t.get_pauli_string().replace(' ', ''), t.get_coef()) for t in "
        "map(H.get_term, range(H.get_term_count()))])",
    ),
    _Writer(
        r"[0-9]im\) [1XYZ]",
        _longest_has(9, 10),
        "PauliStrings.jl's printout rounds to ten decimals",
        'join(["($c) $s\\n" for (c, s) in zip(op_to_strings(H)...)])',
    ),
)


def rounding_warnings(text: str) -> Iterator[str]:
    """At most one warning, which names the writer and says how to save every digit."""
    for writer in _WRITERS:
        if layout := re.search(writer.layout, text):
            # The numbers in a title above the printout are not the writer's.
            if writer.has_rounded(text[text.rfind("\n", 0, layout.start()) + 1 :]):
                yield f"{writer.what_it_does}. To keep every digit, save {writer.exact}."
            return
