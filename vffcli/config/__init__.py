"""From a config as it was written to a checked `Problem`.

`loading` reads YAML and `--set` flags into a `Source`, which knows the line of each value.
`validation` checks each key against `schema`, and gives a `Config`. `resolution` builds the
Hamiltonian and the initial state, has `consistency` check the keys together, and gives the
`Problem`. Nothing here loads a numerical library unless it must, so mistakes are found quickly.
"""
