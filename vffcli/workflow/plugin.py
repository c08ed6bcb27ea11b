"""The plugin `vff` of Qiskit's high-level synthesis.

Qiskit imports every installed plugin whenever it transpiles, so the rest of vffcli is loaded only
once this one is asked for a circuit.
"""

import difflib
import logging
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from vffcli.errors import InputError

_OPTIONS = ("tolerance", "max_time", "max_cx", "effort", "error_per_qubit")
_LOG = logging.getLogger("vffcli")


class FastForwardSynthesis(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """Replaces a `PauliEvolutionGate` by a fixed-depth circuit, or declines it and logs why."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        from vffcli.workflow.interface.evolution_gate import GateOptions, synthesise_gate

        # Qiskit adds options of its own, so only a name that is nearly one of ours is refused.
        for name in options.keys() - set(_OPTIONS):
            if close := difflib.get_close_matches(name, _OPTIONS, n=1, cutoff=0.75):
                raise InputError(f"the plugin `vff` has no such option; is it {close[0]}?", name)
        own = GateOptions.of({name: options[name] for name in _OPTIONS if name in options})
        found = synthesise_gate(high_level_object, own)
        if isinstance(found, str):
            _LOG.info("declined a gate on %d qubits: %s", high_level_object.num_qubits, found)
            return None
        return found
