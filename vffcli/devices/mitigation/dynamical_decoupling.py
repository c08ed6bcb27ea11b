"""Runtime's dynamical decoupling: pairs of X pulses undo the phase that an idle qubit gathers."""

from typing import Any

from vffcli.devices.mitigation.method import RuntimeMethod


class DynamicalDecoupling(RuntimeMethod):
    """Asks Runtime to put the sequence X, −X on idle qubits."""

    @classmethod
    def sampler_options(cls, shots: int) -> dict[str, Any]:
        # The second pulse turns the other way, so that an error in their angle cancels too.
        return {"dynamical_decoupling": {"enable": True, "sequence_type": "XpXm"}}


METHOD = DynamicalDecoupling
