"""The command line. Each command is a module of `fmo.commands`, imported only when it runs."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from dataclasses import Field, fields
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from fmo import __version__
from fmo.errors import InputError, InputNotice, suggestion
from fmo.runs.settings import Settings, describe_default
from fmo.runtime.collector import end_with_command, importing_for_good
from fmo.runtime.console import printing_log, say

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if argv is None:
        end_with_command()
    with warnings.catch_warnings(), printing_log():
        # Python's own memory of warnings is by source line, and is lost whenever a filter changes.
        warnings.simplefilter("always", InputNotice)
        tell_once = cache(partial(_tell, "notice"))
        warnings.showwarning = lambda message, *_: tell_once(str(message))
        try:
            arguments = parse_arguments(argv)
            with importing_for_good():
                command = import_module(f"fmo.commands.{arguments.command}")
            return command.run(arguments)
        except InputError as error:
            _tell("error", error)
        except OSError as error:
            _tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        except MemoryError:
            _tell("error", "out of memory: use a coarser mesh or fewer load cases")
        except KeyboardInterrupt:
            _tell("error", "interrupted")
            return INTERRUPTED
    return BAD_INPUT


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser, commands = _parsers()
    arguments, others = parser.parse_known_args(argv)
    if arguments.command == "reproduce":
        arguments.snakemake = others
    elif others:
        commands[arguments.command].refuse(others[0])
    return arguments


class _Parser(argparse.ArgumentParser):
    """Reports in one line. Flags cannot be abbreviated, so that a new one breaks no script."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")

    def refuse(self, word: str) -> NoReturn:
        if not word.startswith("--"):
            self.error(f"unexpected argument '{word}'")
        flag = word.partition("=")[0]
        raise InputError(f"unknown flag '{flag}': {suggestion(flag, self._option_string_actions)}")


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(
        prog="fmo",
        description="Free Material Optimization: the stiffest that a part can be, with proof.",
        epilog="exit status: 0 done, 1 not solved or not verified, 2 bad input",
    )
    parser.add_argument("--version", action="version", version=f"fmo {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, text: str, usage: str) -> _Parser:
        return commands.add_parser(name, help=text, description=text, usage=f"%(prog)s {usage}")

    init = command("init", "write a problem file to start from", "MESH [--out PATH]")
    init.add_argument(
        "mesh",
        type=Path,
        metavar="MESH",
        help="a mesh, a deck, a STEP file or an STL; or the word examples, to write the examples",
    )
    init.add_argument(
        "--out",
        type=Path,
        metavar="PATH",
        help="a .yaml file that does not exist yet, or its folder (default: NAME.yaml)",
    )

    check = command(
        "check", "validate, size and draw a problem without solving it", "PROBLEM [options]"
    )
    _add_problem(check)
    check.add_argument(
        "--out",
        type=Path,
        metavar="PATH",
        help="a .png, .pdf or .svg file for the drawing, or its folder (default: NAME-setup.png)",
    )

    run = command("run", "solve, make the part and verify both", "PROBLEM --out DIR [options]")
    _add_problem(run)
    run.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the part's folder; the result goes in DIR/optimum",
    )
    _add_min_size(run)
    _add_checkpoints(run, resume="changes nothing: a run always goes on from what DIR holds")
    _add_settings(run, "Unless --algorithm is given, the quickest for this problem is used.")

    solve = command("solve", "solve a problem and save the result", "PROBLEM --out DIR [options]")
    _add_problem(solve)
    solve.add_argument("--out", type=Path, required=True, metavar="DIR", help="the result's folder")
    _add_checkpoints(solve)
    _add_settings(
        solve, "The defaults suit a plate. A large solid is much faster with --algorithm splitting."
    )

    verify = command("verify", "recompute the proof of a saved result or part", "DIR")
    verify.add_argument(
        "directory", type=Path, metavar="DIR", help="a folder that solve or part wrote"
    )

    part = command("part", "turn a result into a solid-and-void part", "RESULT --out DIR [options]")
    part.add_argument("result", type=Path, metavar="RESULT", help="a folder that solve wrote")
    part.add_argument("--out", type=Path, required=True, metavar="DIR", help="the part's folder")
    _add_min_size(part)
    part.add_argument(
        "--draft", action="store_true", help="stop at the cells: fit and analyse no shape"
    )
    _add_threads(part)
    _add_checkpoints(part)

    rate = command(
        "rate", "score any design, or analyse and judge a shape", "PROBLEM DESIGN [options]"
    )
    _add_problem(rate)
    rate.add_argument(
        "design",
        type=Path,
        metavar="DESIGN",
        help="a density for each cell (.npy, .npz, .csv or .vtu), or a shape (.stl or .step)",
    )
    rate.add_argument(
        "--objective",
        default="compliance",
        metavar="compliance|worst-case",
        help="how the load cases combine (default: compliance)",
    )
    rate.add_argument(
        "--axes",
        help="an array's axes over a grid, slowest first; a capital runs backwards (default: xyz)",
    )
    rate.add_argument("--out", type=Path, metavar="DIR", help="save a shape's analysis as a part")
    rate.add_argument("--field", metavar="NAME", help="the column or array with the densities")
    _add_threads(rate)

    export = command("export", "write a result or a part as a deck", "RESULT --to FILE.inp")
    export.add_argument(
        "directory", type=Path, metavar="RESULT", help="a folder that solve or part wrote"
    )
    export.add_argument(
        "--to", type=Path, required=True, metavar="FILE.inp", help="for Abaqus or CalculiX"
    )

    command(
        "reproduce",
        "run the paper's study in the current folder; other arguments go to snakemake",
        "[snakemake arguments]",
    )

    compare = command("compare", "show what changed between two runs of a study", "OLD NEW")
    for name in ("old", "new"):
        compare.add_argument(name, type=Path, metavar=name.upper(), help="a metrics.parquet")
    return parser, dict(commands.choices)


def _add_problem(parser: _Parser) -> None:
    parser.add_argument(
        "problem",
        metavar="PROBLEM",
        help="a benchmark's name such as michell, a .yaml problem file or an .npz discrete problem",
    )
    parser.add_argument(
        "--level",
        type=int,
        default=1,
        metavar="N",
        help="halve the mesh's edges N-1 times (default: 1)",
    )


def _add_threads(parser: _Parser) -> None:
    options = _flag_options(next(each for each in fields(Settings) if each.name == "threads"))
    options["default"] = Settings.threads
    parser.add_argument("--threads", **options)


def _add_min_size(parser: _Parser) -> None:
    parser.add_argument(
        "--min-size",
        type=float,
        metavar="LENGTH",
        help="the thinnest member (default: one cell, or two on a fine mesh)",
    )


def _add_settings(parser: _Parser, advice: str) -> None:
    group = parser.add_argument_group("solver settings", advice)
    for setting in fields(Settings):
        if setting.name == "barrier_rule":
            group = parser.add_argument_group(
                "settings of --algorithm paper", "Numbers in brackets are the paper's equations."
            )
        group.add_argument("--" + setting.name.replace("_", "-"), **_flag_options(setting))


def _add_checkpoints(
    parser: _Parser, resume: str = "go on from DIR's checkpoint, if it has one"
) -> None:
    parser.add_argument(
        "--checkpoint-every",
        type=float,
        metavar="SECONDS",
        help="how often the run's state is kept in DIR (default: 300)",
    )
    parser.add_argument("--resume", action="store_true", help=resume)


def _flag_options(setting: Field[Any]) -> dict[str, Any]:
    """Values are only converted here. Settings checks them, and supplies those not given."""
    rule = setting.metadata
    if rule["type"] is bool:
        return {"action": "store_true", "default": argparse.SUPPRESS, "help": rule["help"]}
    default = "" if setting.default is None else f" (default: {describe_default(setting)})"
    return {
        "type": rule["type"],
        "default": argparse.SUPPRESS,
        "metavar": "|".join(rule.get("choices", "N" if rule["type"] is int else "X")),
        "help": rule["help"] + default,
    }


def _tell(kind: str, message: object) -> None:
    if sys.stderr is not None:
        say(f"fmo: {kind}: {' '.join(str(message).splitlines())}", sys.stderr)
