"""Many runs from one config: sweeps and grids, in this process or on a cluster."""
