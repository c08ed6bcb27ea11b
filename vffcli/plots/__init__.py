"""One figure for each type of result."""
