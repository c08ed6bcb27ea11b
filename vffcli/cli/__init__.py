"""The vff command."""
