"""Variational Fast Forwarding."""
