"""`python -m vffcli`."""

from vffcli.cli import main

if __name__ == "__main__":
    main()
