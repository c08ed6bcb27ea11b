"""Runtime's Pauli twirling: random gates that cancel turn coherent errors into random ones."""

from typing import Any

from vffcli.config.backends import Aer, Ibm
from vffcli.devices.mitigation.method import RuntimeMethod

# Random versions of each circuit. More average better, and take longer to load.
_FEWEST, _MOST = 8, 64


class Twirling(RuntimeMethod):
    @classmethod
    def refusal(cls, backend: Aer | Ibm) -> str | None:
        if reason := super().refusal(backend):
            return reason
        if _versions(backend.shots) < _FEWEST:
            return (
                f"shares the shots evenly among {_FEWEST} to {_MOST} versions of a circuit, which "
                f"{backend.shots:,} shots do not allow"
            )
        return None

    @classmethod
    def sampler_options(cls, shots: int) -> dict[str, Any]:
        # Left to choose, Runtime rounds the shots up, past the number that was announced.
        versions = _versions(shots)
        sizes = {"num_randomizations": versions, "shots_per_randomization": shots // versions}
        return {"twirling": {"enable_gates": True, "enable_measure": True, **sizes}}


def _versions(shots: int) -> int:
    return next(count for count in range(_MOST, 0, -1) if shots % count == 0)


METHOD = Twirling
