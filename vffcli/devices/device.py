"""The one path by which circuits are sampled, on Aer and on IBM Runtime alike."""

from __future__ import annotations

import hashlib
import math
import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vffcli.arrays import Arrays, Integers, Reals
from vffcli.config.backends import Aer, Ibm
from vffcli.devices.compilation import CompiledCircuit, compile_template
from vffcli.devices.cost import (
    Circuits,
    Cost,
    DryRunEnded,
    Quote,
    Request,
    ShotsExhausted,
    charge_arrays,
    check_instructions,
    circuits_like,
    cost_of,
    job_limits,
    out_of_seconds,
    read_charges,
)
from vffcli.devices.jobs import can_be_twirled
from vffcli.devices.layout import Layout, check_layout, choose_layout, route
from vffcli.devices.program import (
    DeviceProgram,
    Machine,
    Parities,
    Tally,
    Work,
    are_same_request,
    request_label,
)
from vffcli.devices.properties import DeviceProperties
from vffcli.devices.template import CircuitTemplate, split_circuit, transpiler_route
from vffcli.monitor import BilledItem, Monitor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Routing takes long, so this many compiled circuits are kept: those of one training.
_KEPT_TEMPLATES = 64
# The share of its shots that a circuit may lose to rounding. From 400 shots on, it suffices.
_ROUNDED_SHARE = 0.02


class Device:
    """Compiles circuits for a machine, samples them, and keeps the account of shots and time.

    All circuits of one width start on the same qubits, which are chosen for the first of them.
    """

    def __init__(
        self,
        machine: Machine,
        backend: Aer | Ibm,
        *,
        seed: int,
        purpose: str,
        monitor: Monitor,
        spent: int,
        subject: bytes,
    ) -> None:
        self.machine = machine
        self.shots_used = self.circuits_used = 0
        self.backend, self._monitor, self._spent = backend, monitor, spent
        self._seed, self._purpose, self._calls = seed, purpose, 0
        self._subject, self._usage = subject, monitor.usage
        self._layouts: dict[int, Layout] = {}
        self._couplers = machine.properties.couplers if machine.properties else {}
        self._promised = math.inf
        # The charges that finished steps of the journal hold.
        self._recorded: dict[BilledItem, float] = dict(self._usage.charges)
        self._compiled = lru_cache(_KEPT_TEMPLATES)(self._compile_template)

    @property
    def shots_left(self) -> int | None:
        """What `max_shots` still allows, or None where it is not set."""
        cap = self.backend.max_shots
        return None if cap is None else max(0, cap - self._spent - self.shots_used)

    @property
    def seconds_left(self) -> float:
        """What `max_qpu_seconds` still allows."""
        return self._usage.seconds_left(getattr(self.backend, "max_qpu_seconds", None))

    def rounded_shots(self, shots: int) -> int:
        """These shots, or very slightly fewer if that saves twirling a second job for the rest."""
        if "twirling" not in self.machine.additions:
            return shots
        fewer = range(shots, int(shots * (1 - _ROUNDED_SHARE)), -1)
        return next(filter(can_be_twirled, fewer), shots)

    def circuits(self, program: DeviceProgram, number: int = 1) -> Circuits:
        """Describe so many circuits like this one, as a part of a request for `announce`."""
        return circuits_like(self.machine, program.compiled, number)

    def announce(
        self,
        main: DeviceProgram,
        needed: Sequence[Request] = (),
        optional: Sequence[Request] = (),
        *,
        is_bound: bool = True,
    ) -> None:
        """Tell the user what the work will cost, and refuse it if the `needed` part is past a cap.

        The `optional` requests get what the caps leave. Shots that are announced as a bound are
        then a cap themselves. A dry run ends here, and describes the `main` circuit.
        """
        cost = cost_of(self.machine, [*needed, *optional], self.backend.shots)
        quote = self._quote(main, cost, is_bound=is_bound)
        if self._usage.is_dry_run:
            try:
                self._require(needed)
            except ShotsExhausted as error:
                self._monitor.progress.warn(f"the real run would stop at once: {error}")
            raise DryRunEnded(quote)
        self._require(needed)
        if is_bound:
            self._promised = self.shots_used + cost.shots
        text = f"{'up to' if is_bound else 'about'} {cost.shots:,} shots on {self.machine.name}"
        if isinstance(self.backend, Ibm):
            text += f", in about {cost.qpu_seconds:,.0f} QPU seconds"
            if self.backend.mode == "session":
                text += ", and a session is also billed for the time between its jobs"
        if self.shots_left is not None:
            text += f"; max_shots leaves {self.shots_left:,}"
        if self.seconds_left < math.inf:
            text += f"; max_qpu_seconds leaves {self.seconds_left:,.0f}"
        if not is_bound and self.shots_left is None and self.seconds_left == math.inf:
            text += "; a hard problem takes far more, unless max_shots is set"
        self._monitor.progress.note(f"{self._purpose} expects {text}")

    def settle(self, name: str, decide: Callable[[], Arrays]) -> Arrays:
        """Give what `decide` works out from the calibration, as it was when the stage began.

        A real device is calibrated anew every day, but a stage that resumes must ask for the
        circuits that it has paid for. So the first answer is kept in the journal under this name.
        """
        if not self.machine.is_real:
            return decide()
        return self._monitor.journal.recall(f"{self._purpose} {name}", lambda _: decide())

    def lay_out(self, *circuits: QuantumCircuit) -> None:
        """Choose qubits that suit all these circuits, of which the first matters most."""
        if self.machine.properties and self._usage.physical_qubits != []:
            self._layout([split_circuit(one)[0] for one in circuits], self.machine.properties)

    def compile(
        self,
        circuit: QuantumCircuit,
        *,
        parities: Parities | None = None,
        listed: bool = False,
        on: Sequence[int] | None = None,
    ) -> DeviceProgram:
        """Map a circuit of `u`, `cx`, barriers and final measurements to the machine.

        Angles are numbers or elements of one ParameterVector, and have no say in which gates
        run. Neighbouring one-qubit gates are merged, but never across a barrier. `parities`
        lists sets of classical bits; `sample` then counts the shots in which each is odd, which
        works for any number of bits. With `listed`, it gives the shots themselves. `on` names the
        machine's qubits to use in place of the layout, as a calibration of the readout needs.
        """
        template, constants, parameters = split_circuit(circuit)
        compiled, digest = self._compiled(template, on and tuple(on))
        tally = Tally(circuit.num_clbits, parities, listed)
        return DeviceProgram(compiled, tally, digest, constants, parameters)

    def routed(self, circuit: QuantumCircuit) -> DeviceProgram | None:
        """The compiled circuit, or None if the machine couples all pairs and so routes nothing."""
        return None if self.machine.gate_set.target is None else self.compile(circuit)

    def sample(
        self, batch: Sequence[tuple[DeviceProgram, Reals | None]], shots: int
    ) -> list[Integers]:
        """Run each program at each row of its values (None: once), `shots` times.

        Each result is (rows, 2^clbits), indexed by the value of the classical bits, or
        (rows, parities). Every row of every call has its own randomness. The call is one step of
        the journal, so a rerun gets its counts back, or finds the jobs that were under way.
        """
        bound = [(program, program.bind(values)) for program, values in batch]
        circuits = sum(len(angles) for _, angles in bound)
        self._require_shots(circuits * shots)
        groups: dict[tuple[bytes, Tally], list[int]] = {}
        for k, (program, angles) in enumerate(bound):
            if len(angles):
                groups.setdefault((program.digest, program.tally), []).append(k)
        seeds = np.random.SeedSequence(
            self._seed, spawn_key=(zlib.crc32(self._purpose.encode()), self._calls)
        )

        def compute(held: Arrays | None) -> Arrays:
            works = []
            for members in groups.values():
                first = bound[members[0]][0]
                angles = np.concatenate([bound[k][1] for k in members])
                works.append(
                    Work(first.compiled, first.tally, first.compiled.native_angles(angles))
                )
            tallies = self.machine.run(works, shots, seeds, held)
            new = {k: v for k, v in self._usage.charges.items() if self._recorded.get(k) != v}
            return {f"counts_{k}": tally for k, tally in enumerate(tallies)} | charge_arrays(new)

        machine = self.backend.model_dump_json(include={"kind", "device", "noise"})
        context = f"{machine} {self._seed} {self._calls} {shots}".encode() + self._subject
        label = request_label(self._purpose, context, bound)
        found = self._monitor.journal.recall(label, compute, are_same_request)
        self._recorded |= (charges := read_charges(found))
        self._usage.charges |= charges
        self._calls += 1
        self.circuits_used += circuits
        self.shots_used += circuits * shots
        results = [np.zeros((0, program.tally.size), dtype=np.int64) for program, _ in bound]
        for group, members in enumerate(groups.values()):
            ends = np.cumsum([len(bound[k][1]) for k in members])
            for k, rows in zip(members, np.split(found[f"counts_{group}"], ends[:-1]), strict=True):
                results[k] = rows
        return results

    def _quote(self, main: DeviceProgram, cost: Cost, *, is_bound: bool) -> Quote:
        properties = self.machine.properties
        return Quote(
            device=self.machine.name,
            jobs=cost.jobs,
            shots=cost.shots,
            shots_are_bound=is_bound,
            qpu_seconds=round(cost.qpu_seconds, 1) if properties else None,
            routed_cx_count=main.cx_count if properties else None,
            routed_depth=main.depth if properties else None,
            expected_fidelity=properties.expected_fidelity(main.compiled) if properties else None,
            physical_qubits=self._usage.physical_qubits,
        )

    def _require(self, requests: Sequence[Request]) -> None:
        """Refuse requests that would pass a cap, or that the device cannot load."""
        cost = cost_of(self.machine, requests, self.backend.shots)
        self._require_shots(cost.shots)
        if cost.shots and cost.qpu_seconds > self.seconds_left:
            raise out_of_seconds(cost.qpu_seconds, self.seconds_left)
        for request in requests if isinstance(self.backend, Ibm) else ():
            check_instructions(job_limits(self.machine, request), self.backend.shots)

    def _require_shots(self, shots: int) -> None:
        if self.shots_left is not None and shots > self.shots_left:
            raise ShotsExhausted(
                f"{self._purpose} needs {shots:,} more shots, and max_shots "
                f"({self.backend.max_shots:,}) leaves {self.shots_left:,}; "
                "raise max_shots, or ask for fewer shots or circuits"
            )
        if self.shots_used + shots > self._promised:
            raise ShotsExhausted(
                f"{self._purpose} would pass the {self._promised:,} shots that it announced",
                "the announced shots",
            )

    def _compile_template(
        self, template: CircuitTemplate, on: Layout | None
    ) -> tuple[CompiledCircuit, bytes]:
        """The template in the machine's gates, and a hash of it that no calibration changes."""
        plain = (template.qubits, [slot[:2] for slot in template.slots], template.measured, on)
        digest = hashlib.sha256(repr(plain).encode()).digest()
        if properties := self.machine.properties:
            properties.check_size(template.qubits)
            if self._usage.physical_qubits == []:  # A stored run that recorded none is repeated.
                template = transpiler_route(template, properties.target, on)
            else:
                layout = on or self._layout([template], properties)
                template = route(template, layout, self._couplers, properties.target.num_qubits)
        return compile_template(template, self.machine.gate_set), digest

    def _layout(self, templates: list[CircuitTemplate], properties: DeviceProperties) -> Layout:
        """The qubits for circuits of this width, which are chosen once and then kept."""
        width = templates[0].qubits
        if width in self._layouts:
            return self._layouts[width]
        properties.check_size(width)
        named = self.backend.qubits or (None if self._layouts else self._usage.physical_qubits)

        def choose() -> Arrays:
            layout = (
                check_layout(named, width, properties)
                if named
                else choose_layout(templates, properties)
            )
            pairs = [(a, b) for a, near in self._couplers.items() for b in near]
            return {"layout": np.array(layout), "couplers": np.array(pairs)}

        chosen = self.settle(f"layout of {width}", choose)
        layout, self._couplers = chosen["layout"].tolist(), {}
        for a, b in chosen["couplers"].tolist():
            self._couplers.setdefault(a, {})[b] = 0.0
            if a < b and a in layout and b in layout and b not in properties.couplers.get(a, ()):
                self._monitor.progress.warn(
                    f"the coupler of qubits {a} and {b} has stopped working since {self._purpose} "
                    "began on it, so circuits that run from now on are likely to give noise"
                )
        if not self._layouts:
            self._usage.physical_qubits = layout
        return self._layouts.setdefault(width, tuple(layout))
