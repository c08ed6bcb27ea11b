"""The user's IBM account. The token goes to Runtime and nowhere else."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from vffcli import resources
from vffcli.errors import InputError, VffError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_NO_ACCOUNT = (
    "no IBM Quantum account was found; set QISKIT_IBM_TOKEN, or save one with "
    "QiskitRuntimeService.save_account. A device such as fake_manila needs none"
)


class Account:
    """A connection to the service, with the named account, QISKIT_IBM_TOKEN or the default one."""

    def __init__(self, name: str | None, instance: str | None) -> None:
        from qiskit_ibm_runtime import QiskitRuntimeService
        from qiskit_ibm_runtime.accounts import AccountManager, AccountNotFoundError

        self._token = os.environ.get("QISKIT_IBM_TOKEN", "")
        file = Path.home() / ".qiskit" / "qiskit-ibm.json"
        missing = VffError(
            f"no IBM Quantum account is saved under the name {name}; save it with "
            "QiskitRuntimeService.save_account, or change the backend's `account`"
            if name
            else _NO_ACCOUNT
        )
        # Asked for an account, Runtime would create the file.
        if (name or not self._token) and not file.is_file():
            raise missing
        with self.explaining("cannot read the IBM Quantum account"):
            try:
                saved = AccountManager.get(filename=str(file), name=name)
            except AccountNotFoundError:
                raise missing from None
        self._token = saved.token
        # Left to itself, Runtime may pick an instance that costs money, and `auto` leaves it so.
        is_named = {instance, saved.instance} - {None, "", "auto"}
        self._free_only = not (is_named or saved.plans_preference)
        with self.explaining("cannot sign in to IBM Quantum", self._instance_hint()):
            self.service = QiskitRuntimeService(
                filename=str(file),
                name=name,
                instance=instance,
                plans_preference=["open"] if self._free_only else None,
            )

    def find_device(self, name: str) -> BackendV2:
        """The device of this name. Its instance becomes the service's active one."""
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
        """The text with the token struck out."""
        return text.replace(self._token, "***") if self._token else text

    def _instance_hint(self) -> str:
        if not self._free_only:
            return ""
        return ". Only Open Plan instances were tried; name any other in the backend's `instance`"


class Accounts:
    """Signs in once for each account and instance. A run may have used several, one by one."""

    def __init__(self) -> None:
        self._signed_in: dict[tuple[str, str], Account] = {}

    def get(self, name: str, instance: str) -> Account:
        """The connection for this saved account and instance; a blank stands for the default."""
        if (name, instance) not in self._signed_in:
            with resources.keep_affinity():
                self.remember(name, instance, Account(name or None, instance or None))
        return self._signed_in[name, instance]

    def remember(self, name: str, instance: str, account: Account) -> None:
        """Use a connection that is already open for this account and instance."""
        self._signed_in[name, instance] = account
