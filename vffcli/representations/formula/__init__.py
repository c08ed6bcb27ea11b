"""Any Hamiltonian up to a last time, by a product formula whose angles are learned."""
