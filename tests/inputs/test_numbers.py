import pytest

from vffcli.inputs.numbers import parse_complex, parse_integer, parse_real


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-6", 0.000001),
        ("1.0D-03", 0.001),
        ("−2.5e−1", -0.25),
        ("–3", -3),
        ("+.5", 0.5),
        ("5.", 5),
        ("010", 10),
        ("10_000", 10000),
    ],
)
def test_reals(text, value):
    assert parse_real(text) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (".nan", "finite"),
        ("-inf", "finite"),
        ("1e999", "too large"),
        ("0,1", "decimal point"),
        ("1 000", "thousands"),
        ("pi/4", "not evaluated"),
        ("0x10", "expected a number"),
        ("1:30", "expected a number"),
        ("", "nothing"),
    ],
)
def test_refused_reals(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_real(text)


def test_integers_are_exact():
    assert parse_integer("1e4") == parse_integer("10000.0") == 10000
    assert parse_integer(str(2**64 + 1)) == 2**64 + 1


@pytest.mark.parametrize("text", ["2.5", "1.00000000000000000001", "1e300", "1e-999"])
def test_refused_integers(text):
    with pytest.raises(ValueError, match=r"whole number|too large"):
        parse_integer(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(0.5+0j)", 0.5),
        ("-1. +2.j", -1 + 2j),
        ("1e-3j", 0.001j),
        ("1e+2-1e-2i", 100 - 0.01j),
        ("np.complex128(0.5-1j)", 0.5 - 1j),
        ("np.float64(-2.0)", -2),
    ],
)
def test_complex_numbers(text, value):
    assert parse_complex(text) == value
