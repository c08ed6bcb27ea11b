"""What the figures of all stages share."""
