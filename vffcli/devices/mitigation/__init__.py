"""Error mitigation. A method is a module here with a `METHOD`, named in `config/names.py`."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, get_args

from vffcli.config.backends import Aer, Ibm
from vffcli.config.names import MethodName
from vffcli.devices.mitigation.method import Method
from vffcli.errors import InputError


def chosen_methods(backend: Aer | Ibm) -> list[type[Method]]:
    """Those that the backend lists, or for `auto` those that are of use on it, in their order."""
    is_auto = backend.mitigation == ["auto"]
    methods = []
    for name in get_args(MethodName) if is_auto else backend.mitigation or ():
        method: type[Method] = import_module(f"{__name__}.{name}").METHOD
        reason = method.refusal(backend)
        if reason and not is_auto:
            raise InputError(f"{name} {reason}; take it out of the backend's `mitigation`")
        if not is_auto or (not reason and method.is_automatic(backend)):
            methods.append(method)
    return methods


def sampler_options(methods: Sequence[type[Method]], shots: int) -> dict[str, Any]:
    """What these methods ask of Runtime's Sampler, for a job with so many shots of each circuit."""
    return {key: value for one in methods for key, value in one.sampler_options(shots).items()}
