"""Run folders and their format."""
