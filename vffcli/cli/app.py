"""The commands and their flags. Each imports its work only when it is called."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vffcli.cli.streams import reporting
from vffcli.config.names import STAGES
from vffcli.stages.stage import stage_named

if TYPE_CHECKING:
    from vffcli.workflow.running.plan import Command

app = typer.Typer(
    help="Variational Fast Forwarding: learn one fixed-depth circuit that reaches any time.",
    epilog="Begin with `vff init`. Exit codes: 0 done; 1 a difference or a failure; 2 bad input; "
    "3 threshold not reached; 130 or 143 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Format(StrEnum):
    QASM3 = "qasm3"
    QASM2 = "qasm2"
    QPY = "qpy"
    BRAKET = "braket"


ConfigPath = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="A YAML config, or a run folder to continue.")
]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a dotted key. May be repeated."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON document.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show only warnings and errors.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"vffcli {version('vffcli')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _stage_command(command: "Command") -> Callable[..., None]:
    def run(
        config: ConfigPath,
        out: Annotated[
            Path | None,
            typer.Option(metavar="DIR", help="The run folder. Default: runs/NAME-HASH."),
        ] = None,
        overrides: Overrides = None,
        json: Json = False,
        quiet: Quiet = False,
        no_plots: Annotated[bool, typer.Option("--no-plots", help="Draw no plots.")] = False,
        force: Annotated[
            bool,
            typer.Option("--force", help="Move a different training or damaged results aside."),
        ] = False,
        workers: Annotated[
            int | None,
            typer.Option(metavar="N", min=1, help="Run a grid on N local processes."),
        ] = None,
        scheduler: Annotated[
            str | None, typer.Option(metavar="ADDRESS", help="Run a grid on a Dask cluster.")
        ] = None,
        point: Annotated[
            int | None,
            typer.Option(metavar="K", min=0, help="Run only point K of a grid, counting from 0."),
        ] = None,
        dry_run: Annotated[
            bool,
            typer.Option(
                "--dry-run", help="Show jobs, shots and QPU time. Submit and store nothing."
            ),
        ] = False,
    ) -> None:
        with reporting():
            from vffcli.cli.stages import run_stages
            from vffcli.workflow.running.plan import Options

            options = Options(out, force, not no_plots, workers, scheduler, point, dry_run)
            code = run_stages(command, config, overrides or [], options, json=json, quiet=quiet)
        raise typer.Exit(code)

    return run


for _name in STAGES:
    app.command(_name, help=stage_named(_name).help)(_stage_command(_name))
app.command("run", help="Train, then run each stage that has a section.")(_stage_command("run"))


@app.command()
def show(
    run: RunPath,
    circuit: Annotated[bool, typer.Option("--circuit", help="Draw the circuit as text.")] = False,
    json: Json = False,
) -> None:
    """Print the summary of a stored run, with its warnings. Changes nothing."""
    with reporting():
        from vffcli.cli.show import show_run

        show_run(run, circuit=circuit, json=json)


@app.command()
def export(
    run: RunPath,
    steps: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="The number of steps. Without it, time is a free parameter."
        ),
    ] = None,
    time: Annotated[
        float | None, typer.Option(metavar="T", help="The time, in place of --steps.")
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(help="Default: that of a FILE named *.qpy, *.qasm2 or *.braket, else qasm3."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: stdout.")
    ] = None,
    shortest: Annotated[
        bool, typer.Option("--shortest", help="The fewest CX gates for the one time given.")
    ] = False,
    with_state: Annotated[
        bool, typer.Option("--with-state", help="Start from all zeros, and include initial_state.")
    ] = False,
    controlled: Annotated[
        bool, typer.Option("--controlled", help="Evolve only where a new qubit 0 is 1.")
    ] = False,
) -> None:
    """Write the circuit in CX and one-qubit gates."""
    with reporting():
        from vffcli.cli.export import export

        export(
            run,
            steps=steps,
            time=time,
            format=format and format.value,
            output=output,
            shortest=shortest,
            with_state=with_state,
            controlled=controlled,
        )


@app.command()
def verify(
    run: RunPath,
    no_retrain: Annotated[
        bool, typer.Option("--no-retrain", help="Check only the stored circuit's figures.")
    ] = False,
    submit: Annotated[
        bool, typer.Option("--submit", help="Allow jobs on IBM hardware, which may cost money.")
    ] = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Run a stored run again and compare. Changes nothing."""
    with reporting():
        from vffcli.cli.verify import verify

        code = verify(run, retrain=not no_retrain, submit=submit, json=json, quiet=quiet)
    raise typer.Exit(code)


@app.command()
def cancel(run: RunPath) -> None:
    """Cancel a run's unfinished jobs on IBM Quantum."""
    with reporting():
        from vffcli.cli.stages import cancel

        cancel(run)


@app.command()
def inspect(
    path: Annotated[
        Path,
        typer.Argument(metavar="CONFIG_OR_FILE", help="A YAML config, a Hamiltonian or a circuit."),
    ],
    overrides: Overrides = None,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="Also give the route and the likely CX up to this time."),
    ] = None,
    json: Json = False,
) -> None:
    """Say whether a Hamiltonian can be fast-forwarded, without training."""
    with reporting():
        from vffcli.cli.inspect import inspect

        inspect(path, overrides or [], until=until, json=json)


@app.command()
def validate(config: ConfigPath, overrides: Overrides = None) -> None:
    """Check a config, and every file and point of it."""
    with reporting():
        from vffcli.cli.configs import validate

        validate(config, overrides or [])


@app.command()
def schema() -> None:
    """Print the JSON Schema of configs, for editors."""
    with reporting():
        from vffcli.cli.configs import print_schema

        print_schema()


@app.command()
def init(
    example: Annotated[str | None, typer.Argument(help="Leave out to list the examples.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: EXAMPLE.yaml.")
    ] = None,
) -> None:
    """List the bundled examples, or write one."""
    with reporting():
        from vffcli.cli.configs import list_examples, write_example

        if example is None:
            list_examples()
        else:
            write_example(example, output)
