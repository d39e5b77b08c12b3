"""The `ssr` command: a thin shell over the functions that `ssr_core` exports."""

import io
import json
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer

import ssr_core
from ssr_core.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ssr {version('ssr')}")
        raise typer.Exit


@app.callback()
def _ssr(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Stochastic selection reversal: invasion probabilities, with error bars."""


@app.command()
def invade(
    model: Annotated[str, typer.Argument(help="A built-in name or a model file.")] = "public_good",
    invader: Annotated[
        str | None, typer.Option(help="The phenotype that invades. Without it, both do.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
    ] = None,
    lattice: Annotated[
        str | None, typer.Option(metavar="4x4", help="A periodic lattice, not well mixed.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="X=1,Y=27,Q=0",
            help="Counts to start from, or quasi_stationary. By default, one mutant.",
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(help="ssa, martingale, exact, or theory (an approximation).")
    ] = "ssa",
    runs: Annotated[
        str | None,
        typer.Option(metavar="N", help="Replicates each way: 2000, or with --precision up to 1e7."),
    ] = None,
    precision: Annotated[
        str | None, typer.Option(metavar="SE", help="Stop at this standard error.")
    ] = None,
    critical: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Find the value of this parameter where neither wins."),
    ] = None,
    between: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="The range that --critical searches.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Fixes the result. By default a fresh one, which is shown.")
    ] = None,
    max_events: Annotated[
        str | None, typer.Option(metavar="N", help="Events after which a run counts as unfinished.")
    ] = None,
    threads: Annotated[int | None, typer.Option(help="By default, every core.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """The probability that a mutant takes over, or which of two phenotypes is favoured."""
    arguments: dict[str, Any] = {
        "parameters": _assignments("--set", changes or []),
        "lattice": lattice,
        "start": _assignments("--start", start.split(",")) if start and "=" in start else start,
        "method": method,
        "runs": runs,
        "precision": precision,
        "seed": seed,
        "max_events": max_events,
        "threads": threads,
    }
    if between and not critical:
        raise InputError("--between needs a parameter to search. Add, say, --critical epsilon.")
    if critical and invader:
        raise InputError("--critical compares both directions. Leave out --invader.")
    result: ssr_core.Comparison | ssr_core.CriticalCost | ssr_core.Estimate
    if critical:
        arguments["between"] = between and between.split(",")
        result = ssr_core.critical_cost(model, parameter=critical, **arguments)
    elif invader is None:
        result = ssr_core.compare(model, **arguments)
    else:
        result = ssr_core.invade(model, invader=invader, **arguments)
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result)


def _assignments(option: str, texts: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{option}: cannot read {text!r}. Write NAME=VALUE.")
        if name in values:
            raise InputError(f"{option}: {name} is given twice. Keep one.")
        values[name] = value
    return values


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a result must outlive an ASCII locale
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
