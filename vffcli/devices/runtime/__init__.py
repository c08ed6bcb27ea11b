"""IBM Runtime: its cloud service, and its local mode for the fake devices."""
