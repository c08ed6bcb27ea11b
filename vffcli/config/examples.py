"""The example configs that ship with the package."""

from importlib import resources
from typing import NamedTuple

from vffcli.errors import InputError
from vffcli.inputs.messages import quoted, suggest


class Example(NamedTuple):
    """A config that needs no other file. Its first line is a comment that sums it up."""

    name: str
    text: str

    @property
    def summary(self) -> str:
        return self.text.partition("\n")[0].removeprefix("# ")


def list_examples() -> list[Example]:
    """All of them, by name."""
    return sorted(
        Example(file.name.removesuffix(".yaml"), file.read_text(encoding="utf-8"))
        for file in (resources.files("vffcli") / "examples").iterdir()
        if file.name.endswith(".yaml")
    )


def read_example(name: str) -> Example:
    examples = {example.name: example for example in list_examples()}
    wanted = name.lower().removesuffix(".yaml")
    if wanted not in examples:
        raise InputError(f"there is no example {quoted(name)}; {suggest(wanted, examples)}")
    return examples[wanted]
