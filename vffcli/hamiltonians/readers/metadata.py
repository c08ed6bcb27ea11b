"""Interpret a file's metadata: the keys, columns and header fields that are not terms.

Overlooking one, such as an offset or a unit, could give the wrong H. So each is either used, or
known from its name to be harmless, or refused until the user lists it under `ignore`.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache
from typing import Literal, NamedTuple, TypeVar

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.labels import QubitOrder
from vffcli.inputs.messages import quoted
from vffcli.inputs.numbers import parse_complex, parse_integer

T = TypeVar("T")

Role = Literal["qubits", "count", "offset", "prefactor", "electrons", "spin", "order", "unit"]

_NUMBER_OF = r"(n|num|no|number|number_of|total)_?"
# The normalised names under which files give each item that vff uses.
_ROLES: dict[Role, str] = {
    "qubits": rf"({_NUMBER_OF})?qubits|qubit_count|{_NUMBER_OF}(wires|modes|spin_orbitals)",
    "count": rf"({_NUMBER_OF})?(pauli_)?terms|term_count|{_NUMBER_OF}paulis",
    "offset": r"(energy_|constant_)?(offset|shift)|const|constant(_term)?|identity_coeff(icient)?",
    "prefactor": r"coeff|coefficient|prefactor",
    "electrons": rf"({_NUMBER_OF})?(electrons|particles)|n_?elec",
    "spin": r"spin|ms2|multiplicity",
    "order": r"qubit_order",
    "unit": r"(.*_)?units?",
}
# A name with one of these may stand for something that changes H, wherever in the file it is.
_SUSPECT = re.compile(
    r"offset|shift|(?<!lattice_)constant|identity|scal(e|ing)|factor|multipl(y|ie)|normali[sz]|divi[ds]"
    r"|denominator|nuc|repulsion|(^|_)e_?core|(core|frozen|inactive)_e|energy_core|endian|revers"
    r"|indexed|index_base|hbar|(qubit|bit|label|pauli)_order|permut|(^|_)(sign|const|e0)(_|$)"
)
# A name with one of these words describes H or the file.
_DESCRIPTIVE = re.compile(
    r"(^|_)(name|title|label|id|uuid|description|comment|note|remark|author|source|reference|doi"
    r"|url|citation|licen[cs]e|version|schema|format|type|kind|class|category|tag|date|time_?stamp"
    r"|created|generated|generator|tool|program|software|package|method|model|system|problem"
    r"|instance|molecule|formula|atom|symbol|geometry|coordinate|bond|distance|basis|charge|orbital"
    r"|symmetry|mapping|mapper|encoding|transform|transformation|lattice|boundary|periodic|seed"
    r"|hf|scf|fci|ccsd|mp2|exact|ground|eigenvalue|energies|spectrum|one_norm|observable|aux|auxiliary"
    r"|data|metadata|meta|info|properties|parameter|param)s?(_|$)"
    r"|^(energy|r|number_operator|(n|num)_?sites|norb|point_group)$"
)
_LENGTH = re.compile(r"ang(stroms?)?|å|bohr|nm|pm")
_NO_UNIT = re.compile(r"none|null|1|dimensionless|arbitrary|arb\.?( units)?|")
_ATOMIC_UNIT = re.compile(r"hartrees?|ha|e_?h|a\.?u\.?|atomic( units)?")


class Metadatum(NamedTuple):
    """A key, a column or a header's field, with its value. A list's entries are joined by spaces.

    `descriptive` marks one from a place that is for description, such as a `metadata` mapping.
    There an unknown name is harmless, and a constant may or may not be among the terms already.
    """

    name: str
    value: str
    line: int | None = None
    descriptive: bool = False
    is_nested: bool = False  # Whether it is a container, whose entries are listed separately.

    def error(self, reason: str) -> InputError:
        remedy = (
            f"If it leaves H as it is, add `ignore: [{normalised_name(self.name)}]` to the model"
        )
        return InputError(f"{quoted(self.name)} {reason}. {remedy}", line=self.line)

    def parsed(self, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.value)
        except ValueError as error:
            raise self.error(f"cannot be used: {error}") from None


class MetadataEffects(NamedTuple):
    """What the metadata say: H = prefactor · Σ terms + offset."""

    qubits: Metadatum | None
    term_count: Metadatum | None
    prefactor: complex
    offset: complex
    order: QubitOrder | None
    electrons: tuple[int, int] | None  # Of spin up and of spin down.
    warnings: list[str]


@lru_cache(maxsize=1024)
def normalised_name(name: str) -> str:
    """A name as it is compared: `numQubits` and `Num qubits` are both `num_qubits`."""
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name).lower()).strip("_")


def role(name: str) -> Role | None:
    """What vff uses an item of this name for, if anything."""
    return next(
        (r for r, names in _ROLES.items() if re.fullmatch(names, normalised_name(name))), None
    )


def may_change_h(name: str) -> bool:
    return bool(_SUSPECT.search(normalised_name(name))) or role(name) == "prefactor"


def is_harmless(name: str) -> bool:
    return bool(_DESCRIPTIVE.search(normalised_name(name))) and not may_change_h(name)


def interpret(metadata: Iterable[Metadatum], ignore: Collection[str]) -> MetadataEffects:
    """Use each datum, or pass over one that is harmless or in `ignore`, or else refuse it."""
    used: dict[Role, list[Metadatum]] = defaultdict(list)
    for datum in metadata:
        meaning = role(datum.name)
        # An offset of null may be one that was never worked out.
        is_unset = datum.value.lower() in ("null", "none") and meaning not in (
            "offset",
            "prefactor",
        )
        if is_unset or normalised_name(datum.name) in ignore:
            continue
        if meaning and not (datum.descriptive and meaning in ("offset", "prefactor", "count")):
            used[meaning].append(datum)
        elif may_change_h(datum.name):
            if not _is_neutral(datum):
                raise datum.error(
                    "may change H, and the file does not say whether the terms include it. If they "
                    "do not, replace it with an `offset` to add or a `prefactor` to multiply by, "
                    "or move it into the coefficients"
                )
        elif not (datum.descriptive or is_harmless(datum.name)):
            raise datum.error("is neither a Pauli label nor a name that vff knows")
    prefactor = math.prod(datum.parsed(parse_complex) for datum in used["prefactor"])
    offsets = [datum for datum in used["offset"] if datum.parsed(parse_complex)]
    if len(offsets) > 1:
        raise offsets[1].error(f"is a second constant, after {quoted(offsets[0].name)}; keep one")
    if offsets and prefactor != 1:
        raise offsets[0].error("may or may not be multiplied by the prefactor; make it a term")
    order = _agreed(used["order"], _order)
    return MetadataEffects(
        qubits=_agreed(used["qubits"], qubit_count),
        term_count=_agreed(used["count"], parse_integer),
        prefactor=prefactor,
        offset=offsets[0].parsed(parse_complex) if offsets else 0,
        order=order.parsed(_order) if order else None,
        electrons=_electrons(used["electrons"], used["spin"]),
        warnings=[warning for datum in used["unit"] if (warning := _check_unit(datum))],
    )


def _is_neutral(datum: Metadatum) -> bool:
    """Whether it is a factor of 1, a constant of 0, or a flag that is off and so harmless."""
    # Flags such as little_endian state what vff assumes, so for them it is "off" that does harm.
    if re.search(r"little|zero|lsb|(^|_)0", normalised_name(datum.name)):
        return False
    multiplies = re.search(
        "scal|factor|multipl|coeff|hbar|divi|denom|sign", normalised_name(datum.name)
    )
    return bool(re.fullmatch(r"1(\.0*)?" if multiplies else r"0(\.0*)?|[Ff]alse", datum.value))


def _agreed(data: list[Metadatum], parse: Callable[[str], object]) -> Metadatum | None:
    """The first of several items that give the same thing, after checking that they agree."""
    for datum in data:
        if datum.parsed(parse) != data[0].parsed(parse):
            raise datum.error(f"contradicts {quoted(data[0].name)}, which is {data[0].value}")
    return data[0] if data else None


def qubit_count(text: str) -> int:
    """A number of qubits, or the length of the list 0, 1, 2, … of them."""
    words = text.split()
    is_listed = words == [str(k) for k in range(len(words))]
    if not 0 < (qubits := len(words) if is_listed else parse_integer(text)) <= limits.QUBITS:
        raise ValueError(f"{qubits:,} is not from 1 to the limit of {limits.QUBITS} qubits")
    return qubits


def _order(text: str) -> QubitOrder:
    if normalised_name(text) not in ("qiskit", "left_first"):
        raise ValueError(f"expected qiskit or left_first, got {quoted(text)}")
    return "qiskit" if normalised_name(text) == "qiskit" else "left_first"


def _check_unit(datum: Metadatum) -> str | None:
    """Refuse a unit of energy, or give a warning for atomic units, in which ħ = 1 as vff assumes.

    A unit of length belongs to a molecule's geometry, and is harmless.
    """
    unit = datum.value.lower()
    if _ATOMIC_UNIT.fullmatch(unit):
        return f"{quoted(datum.name)} is {datum.value}, so dt and all times are in atomic units"
    if _LENGTH.fullmatch(unit) or _NO_UNIT.fullmatch(unit):
        return None
    raise datum.error(
        f"is {quoted(datum.value)}, but vff converts no units: it evolves by exp(−iHt) with the "
        "numbers as they are, so a factor of ħ or 2π must be in the coefficients or in dt"
    )


def _electrons(counts: list[Metadatum], spins: list[Metadatum]) -> tuple[int, int] | None:
    """The numbers of electrons with spin up and with spin down, or None if they cannot be read.

    That is no error, because they do not change H. Only `initial_state: hartree_fock` needs them.
    """
    try:
        numbers = [parse_integer(word) for word in counts[0].value.split()] if counts else []
        excesses = [
            parse_integer(s.value) - (normalised_name(s.name) == "multiplicity") for s in spins
        ]
    except ValueError:
        return None
    if len(numbers) == 2:
        return numbers[0], numbers[1]
    if len(numbers) != 1:
        return None
    down, odd = divmod(numbers[0] - (excesses[0] if excesses else numbers[0] % 2), 2)
    return None if odd else (numbers[0] - down, down)
