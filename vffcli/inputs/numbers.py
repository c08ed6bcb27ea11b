"""Numbers as Python, Fortran, spreadsheets and typesetters write them."""

import math
import re
from decimal import Decimal

from vffcli.inputs.messages import quoted

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
UNSIGNED = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eEdD][+-]?[0-9]+)?"
_REAL = re.compile(rf"[+-]?\s*{UNSIGNED}")
_IMAGINARY = re.compile(rf"(?:([+-]?{UNSIGNED})\s*(?=[+-]))?([+-]?\s*{UNSIGNED})(?:[ijJ]|im)")
_WRAPPED = re.compile(r"(?:np|numpy)\.(?:float|complex|int)[0-9]+\((.*)\)|\((.*)\)")
_SIGNS = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d", "-"))
_EXPONENTS = str.maketrans("dD", "ee")
# Far past every limit, and small enough that the digits convert at once.
_LARGEST_INTEGER = 1e40


def plain_signs(text: str) -> str:
    """Replace each typographic minus with a hyphen."""
    return text if text.isascii() else text.translate(_SIGNS)


def parse_real(text: str) -> float:
    """The finite number in `text`, or a ValueError that says what is wrong with it."""
    value = float(_python_spelling(text))
    if not math.isfinite(value):
        raise ValueError(f"{quoted(text)} is too large for a floating-point number")
    return value


def parse_integer(text: str) -> int:
    """The whole number in `text`, exactly. `1e4` and `10000.0` count."""
    rounded = parse_real(text)
    if abs(rounded) > _LARGEST_INTEGER:
        raise ValueError(f"{quoted(text)} is too large")
    spelling = _python_spelling(text)
    # Where the float is zero, the exponent may be past Decimal's range too.
    value = Decimal(spelling if rounded else spelling.lower().partition("e")[0])
    if value != value.to_integral_value() or (value and not rounded):
        raise ValueError(f"expected a whole number, got {quoted(text)}")
    return int(value)


def parse_complex(text: str) -> complex:
    """A real or complex number, such as `0.5`, `(0.5+0j)` or `np.complex128(0.5+0j)`."""
    bare = plain_signs(text).strip()
    if wrapped := _WRAPPED.fullmatch(bare):
        bare = (wrapped[1] or wrapped[2] or "").strip()
    if bare[-1:] in ("i", "j", "J", "m") and (parts := _IMAGINARY.fullmatch(bare)):
        return complex(parse_real(parts[1] or "0"), parse_real(parts[2]))
    return complex(parse_real(bare))


def _python_spelling(text: str) -> str:
    bare = plain_signs(text).strip()
    if _REAL.fullmatch(bare):
        return "".join(bare.split()).translate(_EXPONENTS)
    if not bare:
        raise ValueError("expected a number, got nothing")
    hint = ""
    if bare.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        hint = "; it must be finite"
    elif re.fullmatch(r"[-+0-9.,eEdD' ]+", bare):
        hint = "; write it with one decimal point, and no commas or thousands separators"
    elif re.search(r"[*/^] *[-(0-9]|\bpi\b|sqrt", bare):
        hint = "; expressions are not evaluated, so write the value in digits"
    raise ValueError(f"expected a number, got {quoted(text)}{hint}")
