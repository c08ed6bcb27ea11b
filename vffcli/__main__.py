"""`python -m vffcli`."""

import sys

from vffcli.cli import main

if __name__ == "__main__":
    # Python has put the working directory on its path. Qiskit's search for plugins fails on that
    # entry if the locale cannot decode its name.
    if not sys.path[0].isprintable():
        del sys.path[0]
    main()
