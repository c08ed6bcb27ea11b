"""The user's IBM account. The token goes to Runtime and nowhere else."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from vffcli.config.backends import Ibm
from vffcli.errors import InputError, VffError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_NO_ACCOUNT = (
    "no IBM Quantum account was found; set QISKIT_IBM_TOKEN, or save one with "
    "QiskitRuntimeService.save_account. A device such as fake_manila needs none"
)


class Account:
    """A connection to the service, made with QISKIT_IBM_TOKEN or else the saved account."""

    def __init__(self, backend: Ibm) -> None:
        from qiskit_ibm_runtime import QiskitRuntimeService
        from qiskit_ibm_runtime.accounts import AccountManager, AccountNotFoundError

        self._token = os.environ.get("QISKIT_IBM_TOKEN", "")
        file = Path.home() / ".qiskit" / "qiskit-ibm.json"
        # Asked for an account, Runtime would create the file.
        if not self._token and not file.is_file():
            raise VffError(_NO_ACCOUNT)
        with self.explaining("cannot read the IBM Quantum account"):
            try:
                saved = AccountManager.get(filename=str(file))
            except AccountNotFoundError:
                raise VffError(_NO_ACCOUNT) from None
        self._token = saved.token
        # Left to itself, Runtime may pick an instance that costs money.
        self._free_only = not (backend.instance or saved.instance or saved.plans_preference)
        with self.explaining("cannot sign in to IBM Quantum", self._instance_hint()):
            self.service = QiskitRuntimeService(
                filename=str(file),
                instance=backend.instance,
                plans_preference=["open"] if self._free_only else None,
            )

    def find_device(self, name: str) -> BackendV2:
        from qiskit.providers.exceptions import QiskitBackendNotFoundError

        with self.explaining(f"cannot reach {name}"):
            try:
                # A fractional `rzz` must lie in [0, π/2], and N·γ does not.
                return self.service.backend(name, use_fractional_gates=False)
            except QiskitBackendNotFoundError:
                names = ", ".join(sorted(device.name for device in self.service.backends()))
                raise InputError(
                    f"this IBM Quantum account has no device named {name}; it has "
                    f"{names or 'none'}{self._instance_hint()}"
                ) from None

    @contextmanager
    def explaining(self, what: str, mend: str = "") -> Iterator[None]:
        """Report any failure of the service as `what`, with its reason and without the token.

        Runtime's errors have no common base: some are `IBMError`s, some Qiskit's `JobError`s, and
        others come straight from its HTTP and sign-in libraries.
        """
        try:
            yield
        except VffError:
            raise
        except Exception as error:
            reason = getattr(error, "message", None) or error
            raise VffError(self.redact(f"{what}: {reason}{mend}")) from None

    def redact(self, text: str) -> str:
        return text.replace(self._token, "***") if self._token else text

    def _instance_hint(self) -> str:
        if not self._free_only:
            return ""
        return ". Only Open Plan instances were tried; name any other in the backend's `instance`"
