"""The `battopf` command. Each subcommand imports what it needs when it runs, so that help is instant."""

import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from importlib import import_module
from pathlib import Path

from battopf import __version__
from battopf.errors import InputError

CERTIFIED, FAILED, BAD_INPUT, INFEASIBLE = 0, 1, 2, 3

_EXIT_CODES = "exit status: 0 a certified plan, 2 bad input, 3 the study is infeasible, 1 anything else"


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        if arguments[:1] == ["run"]:  # everything after it is Snakemake's, --help included
            from battopf.cli.project import run

            return run(arguments[1:])
        options = vars(_parser().parse_args(arguments))
        module, name = options.pop("action")
        return int(getattr(import_module(f"battopf.cli.{module}"), name)(**options))
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted.", FAILED)


def _fail(message: str, status: int) -> int:
    print(f"battopf: {message}", file=sys.stderr)
    return status


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="battopf",
        description="Robust multi-period DC optimal power flow with wind and nonconvex batteries.",
        epilog="To start:\n  battopf init mine && cd mine\n  battopf run -j8 results/case9/report.html",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"battopf {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str, epilog: str | None = None) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, epilog=epilog)
        added.set_defaults(action=(module, name))
        return added

    solve = command("solve", "results", "solve, validate and report one study, uncached", _EXIT_CODES)
    solve.add_argument("study", type=Path, metavar="STUDY.yaml")
    solve.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    solve.add_argument("--no-report", action="store_true", help="stop after validation")
    solve.add_argument("--quiet", action="store_true", help="print the verdict alone")

    check = command("check", "inputs", "read and check all of a study's inputs, without solving")
    check.add_argument("study", type=Path, metavar="STUDY.yaml")

    validate = command(
        "validate", "results", "certify the plan in a folder again, from its files", _EXIT_CODES
    )
    validate.add_argument("folder", type=Path, metavar="DIR", help="a study's results; left as they are")
    validate.add_argument("--samples", type=int, metavar="N", help="draws in each replay (default 10000)")
    validate.add_argument("--seed", type=int, metavar="N", help="of the draws (default 0)")

    dispatch = command("dispatch", "real_time", "re-dispatch a certified plan for the periods so far")
    dispatch.add_argument("results", type=Path, metavar="RESULTS", help="a study's results; left as they are")
    dispatch.add_argument(
        "--actual",
        type=Path,
        required=True,
        metavar="FILE",
        help="by period: each farm's MW, and any load:AREA",
    )
    dispatch.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the set-points"
    )
    dispatch.add_argument(
        "--format",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="how to read FILE, such as timezone=UTC",
    )

    costs = command("costs", "inputs", "print a table of a case's generators, to fill in with their costs")
    costs.add_argument("case", metavar="CASE", help="as in grid.case: a path, matpower:NAME or pglib:NAME")

    init = command("init", "project", "start a project, with the example studies")
    init.add_argument("folder", type=Path, metavar="DIR")

    command("run", "project", "run the workflow in this folder; takes Snakemake's arguments")
    command("schema", "inputs", "print the study file's JSON Schema, for editors")
    return parser
