"""The vff command."""

import gc

from vffcli.cli.app import app


def main() -> None:
    # A long circuit is millions of small tuples, and by default the collector would take half the
    # time to look them over again and again.
    gc.set_threshold(100_000)
    app(prog_name="vff")
