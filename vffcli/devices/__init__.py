"""Running circuits and counting their outcomes, in one way on Qiskit Aer and on IBM Runtime.

A stage calls `backends.open_device`, and gets a `Device`. It compiles each circuit once, announces
what it will spend, and samples. On the way a circuit takes these forms:

    QuantumCircuit   `u` and `cx` gates, barriers and final measurements
    CircuitTemplate  the same without angles, which `layout` places on qubits and routes
    CompiledCircuit  the machine's own gates, and how their angles follow from the circuit's
    DeviceProgram    that, with the circuit's angles and a `Tally` of what to count
    Work             that, with one row of native angles for each circuit to run

The circuits of one call to `Device.sample` are a *request*. A `Machine` runs it: `aer`, or one in
`runtime`, for which `jobs` cuts it up and `cost` prices it. Above the device, `observables`,
`fidelity` and `mitigation` turn counts into estimates with error bars.
"""
