"""The sizes past which a problem is refused at once."""

DENSE_QUBITS = 12
SHORTEST_SEARCH_QUBITS = 4  # Up to here a search takes seconds, and always beats synthesis.
SYNTHESISED_QUBITS = 10  # An exact circuit of any H, which may have a million CX gates.
STATE_QUBITS = 20
SAMPLED_QUBITS = 12
COUNTED_QUBITS = 8  # Training all of U from counts, on twice as many.
TOMOGRAPHY_QUBITS = 3
SIMULATED_QUBITS = 26  # The widest circuit that Aer is given.
PREPARED_QUBITS = 12  # A state that is not a product, made by gates.
OVERLAP_QUBITS = 5  # State fidelity measured on a device.
DENSITY_QUBITS = 12  # The widest whose noise is followed in a density matrix.
UNITARY_QUBITS = 8  # A gate given as a matrix.
QUBITS = 1_024

TERMS = 1_000_000
LAYERS = 1_024
SUBSTEPS = 10_000
STEP = 10**12
LISTED_STEPS = 100_000
SHOTS = 10**9
POINTS = 10_000

CONFIG_BYTES = 256 * 2**20  # A stored config lists every term.
HAMILTONIAN_BYTES = 256 * 2**20
CIRCUIT_BYTES = 16 * 2**20
CIRCUIT_GATES = 100_000  # Of a given circuit, once its own gates and loops are expanded.
NESTING = 32
ALIASED_VALUES = 100_000
NAME_LENGTH = 200
TOMOGRAPHY_STEPS = 1_000
THERMAL_STATES = 4_096
CORRELATION_VALUES = 5_000_000  # Series times their times: each is a few numbers in a JSON file.
SERIES_SAMPLES = 2**20
SAMPLED_SERIES_SAMPLES = 2**16

# On d×d matrices: a Trotter step's rotations times d², and fast-forwarded steps times d³.
DENSE_ROTATION_WORK = 2 * 10**11
DENSE_STEP_WORK = 2 * 10**13
FORMULA_CYCLES = 100_000  # Each is simulated while a product formula is chosen.
TROTTER_ROTATIONS = 10**7
GAUSS_NEWTON_QUBITS = 8
QAQC_QUBITS = 8
