"""Approximate circuits for long interacting chains whose excitations stay where they are."""
