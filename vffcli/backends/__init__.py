"""Evaluators of the cost and of evolutions."""
