"""The compiled code behind `DenseObjective`."""
