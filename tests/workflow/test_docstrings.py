"""Every public Python name explains itself, and its example works as it is printed."""

import doctest
import inspect

import pytest

import vffcli
from vffcli.workflow.interface.trained import Trained

FUNCTIONS = [getattr(vffcli, name) for name in vffcli.__all__ if name.islower()]
FUNCTIONS += [Trained.circuit, Trained.gate, Trained.save]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda one: one.__name__)
def test_arguments_results_and_errors_are_described(function):
    arguments = inspect.signature(function).parameters.keys() - {"self"}
    wanted = ["Returns", "Raises", *arguments]
    assert [word for word in wanted if f"{word}:" not in function.__doc__] == []


@pytest.mark.parametrize("public", [*FUNCTIONS, vffcli.InputError], ids=lambda one: one.__name__)
def test_the_example_works(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
