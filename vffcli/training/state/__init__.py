"""Training W and D for one initial state, on the levels that it overlaps."""
