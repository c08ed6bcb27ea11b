"""Runtime's Pauli twirling: random gates that cancel turn coherent errors into random ones."""

from typing import Any

from vffcli.config.backends import Aer, Ibm
from vffcli.devices.jobs import FEWEST_RANDOMISATIONS, randomisations
from vffcli.devices.mitigation.method import RuntimeMethod


class Twirling(RuntimeMethod):
    """Asks Runtime to twirl gates and measurements, in as many versions as divide the shots."""

    @classmethod
    def refusal(cls, backend: Aer | Ibm) -> str | None:
        if reason := super().refusal(backend):
            return reason
        if backend.shots < FEWEST_RANDOMISATIONS:
            return (
                f"shares the shots among at least {FEWEST_RANDOMISATIONS} versions of a circuit, "
                f"which {backend.shots} shots do not allow"
            )
        return None

    @classmethod
    def sampler_options(cls, shots: int) -> dict[str, Any]:
        # Left to choose, Runtime rounds the shots up, past the number that was announced.
        versions = randomisations(shots)
        sizes = {"num_randomizations": versions, "shots_per_randomization": shots // versions}
        return {"twirling": {"enable_gates": True, "enable_measure": True, **sizes}}


METHOD = Twirling
