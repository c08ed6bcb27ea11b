"""Optimizers, starts, growth, pruning and stopping."""
