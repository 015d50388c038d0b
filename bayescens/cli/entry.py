"""Arguments in, and text, JSON or an error message out."""

import argparse
import io
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from bayescens import __version__
from bayescens.cli import commands
from bayescens.cli.reading import READING, with_flags
from bayescens.cli.streams import forgiving_remarks, show
from bayescens.errors import BayescensError, DataError, ModelError
from bayescens.support.doubts import quiet_accuracy


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bayescens", description="Bayesian analysis of censored life tests."
    )
    parser.add_argument("--version", action="version", version=f"bayescens {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    sub = {}
    for name, summary in (
        ("fit", "estimates and predictions from a data file"),
        ("run", "run the analysis in a model file"),
        ("compare", "rank families and formulas on a data file"),
        ("study", "run the simulation study in a study file"),
        ("families", "list the built-in families"),
        ("schemes", "list the censoring schemes"),
    ):
        sub[name] = choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub[name].set_defaults(command=getattr(commands, name))
        sub[name].add_argument("--json", action="store_true", help="print JSON for a program")

    def add(names: str, *flags: str, **options: object) -> None:
        for name in names.split():
            sub[name].add_argument(*flags, **options)  # type: ignore[arg-type]

    def add_many(names: str, flags: str, metavar: str, help: str, kind: type = str) -> None:
        add(
            names,
            *flags.split(),
            action="extend",
            nargs="+",
            default=[],
            type=kind,
            metavar=metavar,
            help=help,
        )

    add("run study", "file", help="a TOML file")
    add("fit compare", "data", help="a CSV, TSV, text or xlsx file")
    add(
        "fit",
        "--family",
        required=True,
        help='such as weibull or "limited(weibull)". See: bayescens families',
    )
    usual = "the families (default: the usual ones)"
    add("compare", "--family", "--families", action="extend", nargs="+", help=usual)
    add("fit compare", "--scheme", metavar="PLAN", help='the plan, such as "type-ii(15, failures=10)"')
    formula = 'how covariates stretch time, such as "arrhenius(celsius) + log(volts)"'
    formula += ', or for one competing mode "wear=log(volts)"'
    add("fit", "--life", action="append", default=[], metavar="FORMULA", help=formula)
    ranked = "a formula to rank, once for each. 1 stands for no covariates"
    ranked += ', and "wear=log(volts), surge=rh" gives competing modes their own'
    add("compare", "--life", action="append", default=[], metavar="FORMULA", help=ranked)
    add_many("fit compare", "--effect", "PARAMETER=FORMULA", "move another parameter, as in shape=design")
    add_many("fit compare", "--reference", "NAME=VALUE", "where the family's own parameters apply")
    add_many("fit run", "--at", "NAME=VALUE", "a condition for new units, such as celsius=40,volts=3.3")
    sources = 'a covariate that is no column of its name: celsius=Oven, rh=60 or "volts={0: 2, 250: 3}"'
    add_many("fit compare", "--covariate", "NAME=SOURCE", sources)
    add_many("fit", "--prior", "NAME=PRIOR", 'such as "shape=gamma(2, rate=2)"')
    add_many("fit", "--fix --fixed", "NAME=VALUE", "hold a parameter or a coefficient at a value")
    add_many("fit", "--method", "METHOD", "such as quadrature, nuts or mle (default: auto)")
    add_many("fit", "--loss", "LOSS", 'such as "linex(2)"')
    add_many("fit", "--quantity", "QUANTITY", 'more to estimate, such as "reliability(100)"')
    add_many("fit", "--rank", "K", "predict the K-th failure of all the units", int)
    add_many("fit", "--within", "DURATION", "predict how many survivors fail in a further time", float)
    add_many("fit", "--age", "AGE", "predict the remaining life at an age", float)
    add("fit", "--mass", type=float, default=0.95, help="of each interval (default: 0.95)")
    add("fit run compare study", "--seed", type=int, help="makes a random run repeatable")
    add("fit run", "--report", metavar="FILE.html", help="write a self-contained page with plots")
    add("fit run", "--save", metavar="FILE.nc", help="save the posterior")
    add("study", "--replicates", type=int, help="instead of the file's number")
    add("study", "--workers", type=int, help="processes to use (default: all cores)")
    add("study", "--folder", help="save progress here, and resume from it")
    add("study", "--output", metavar="FILE", help="write the table as .csv, .md or .tex")
    for name in ("fit", "compare"):
        group = sub[name].add_argument_group("reading the file, where its header does not tell")
        for option, meaning in READING.items():
            several = option in ("failed", "censored", "ignore")
            group.add_argument(f"--{option}", action="append" if several else "store", help=meaning)
        sub[name].set_defaults(reading=True)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 0, 1 for bad input, 2 for bad usage, or 130 for Ctrl-C."""
    arguments = argparse.Namespace()
    with forgiving_remarks():
        try:
            arguments = _parsed(argv)
            return _run(arguments)
        except KeyboardInterrupt as interrupt:
            print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
            return 130
        except BayescensError as error:
            _complain(error, as_flags="reading" in arguments)
        except MemoryError:
            _complain(ModelError("the memory ran out. Ask for less at once, or close other programs."))
        except OSError as error:
            _complain(DataError(f"{error}. Check the paths, their permissions and the free space."))
        return 1


def _parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    # argparse would pass over a help text that it could not print.
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            return _parser().parse_args(argv)
    finally:
        if printed.getvalue():
            show(printed.getvalue())


def _run(arguments: argparse.Namespace) -> int:
    with quiet_accuracy() as caught:
        output = arguments.command(arguments)
    warnings = output.record["warnings"] = list(dict.fromkeys(str(w.message) for w in caught))
    try:
        show((output.json() if arguments.json else output.text()) + "\n")
    finally:
        for warning in warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        for fault in output.unwritten:
            _complain(fault)
    return 1 if output.unwritten else 0


def _complain(error: BayescensError, as_flags: bool = False) -> None:
    kind = next((k for k in type(error).__mro__ if BayescensError in k.__bases__), BayescensError).__name__
    as_flags = as_flags and isinstance(error, DataError) and "LifeData" not in str(error)
    print(f"{kind}: {with_flags(str(error)) if as_flags else error}", file=sys.stderr)
