"""Training on d×d matrices."""
