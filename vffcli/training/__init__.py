"""What every trainer shares: optimizers, growth, pruning, ranking and the horizon."""
