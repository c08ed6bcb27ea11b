"""What to run and what to reuse."""
