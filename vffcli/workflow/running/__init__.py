"""One run: planning it, reusing what its folder holds, computing the rest, and resuming."""
