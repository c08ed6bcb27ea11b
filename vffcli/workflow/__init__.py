"""What to run and what to reuse.

The four folders hold the four jobs. The modules beside them are the ways in: `execute` and
`dry_run` for the commands, and `plugin` for Qiskit, whose path every installation has recorded.
"""
