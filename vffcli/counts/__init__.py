"""Training from counts, on Aer and IBM backends."""
