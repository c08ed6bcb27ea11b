"""The vff command."""

from vffcli.cli.app import app


def main() -> None:
    app(prog_name="vff")
