from pathlib import Path

import pytest

from vffcli.errors import InputError
from vffcli.inputs.tree import Origin, parse_yaml


def parse(text):
    return parse_yaml(text, Origin("case.yaml", Path()))


def test_scalars_stay_text_and_keep_their_lines():
    root = parse("a: 0011\nB:\n  - no\n  - null\n  - 'null'\nc:\n")
    assert root.plain() == {"a": "0011", "b": ["no", None, "null"], "c": ""}
    assert root.nearest(["b", "2"]).line == 5


def test_anchors_and_merges():
    root = parse("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}\nc: *x\n").plain()
    assert root["b"] == {"p": "1", "q": "3"}
    assert root["c"] == root["a"]


ALIAS_GROWTH = "a0: &a0 [x, x]\n" + "".join(
    f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 12)
)
ALIAS_DEPTH = "a0: &a0 [x]\n" + "".join(f"a{k}: &a{k} [*a{k - 1}]\n" for k in range(1, 99))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("e:\n  dt: 1\n  x: 1\n  dt: 2\n", 4, "e.dt: given twice, on line 2 and on line 4"),
        ("a:\n\tb: 1\n", 2, "tab"),
        ("a: 1\nb: [1, 2\nc: 3\n", 2, "brackets"),
        ("a: 1\nb:2\nc: 3\n", 2, "space after the colon"),
        ("a: 1\n---\nb: 2\n", 3, "second YAML document"),
        ("a: !!python/name:math.pi\n", 1, "tag"),
        ("a: &x [*x]\n", 1, "anchor"),
        ("? [a]\n: 1\n", 1, "plain word"),
        pytest.param("a: " + "[" * 100_000, 1, "nested deeper", id="nesting"),
        pytest.param(ALIAS_GROWTH, 6, "aliases expand", id="alias growth"),
        pytest.param(ALIAS_DEPTH, 32, "nested deeper", id="alias depth"),
    ],
)
def test_refusals(text, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse(text)
    assert (refusal.value.file, refusal.value.line) == ("case.yaml", line)
