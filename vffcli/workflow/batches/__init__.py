"""Many runs from one config, in this process or on a cluster.

A sweep and a grid are both called a series here, and each of their runs is a point.
"""
