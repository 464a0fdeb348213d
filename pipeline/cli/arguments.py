"""The commands and their flags. Nothing heavy is imported, so that --help answers at once."""

from argparse import SUPPRESS, Action, ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterable
from typing import Any

from ..study.settings import BESIDES, LANGUAGES, OPTIONS, QUESTION, SETTINGS, flag

FORMATS = (
    "orlib-pmed, orlib-pmedcap, orlib-cap, lorena, spain, tsplib, holmberg, diaz, bocblp or uniza"
)
SITES = "ids or names with commas between them, a plan's JSON file, a file of places, or `today`"
LIMITS = ("time_limit", "work_limit")
READING = ("rounding", "number", "capacitated", "capacity", "unit_weights")


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="evenreach",
        description="Find where facilities should stand so that the worst-off travel least.",
        epilog="Start with `evenreach plan` or `evenreach init`. "
        "Exit codes: 2 for bad input, 3 if no plan exists.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="Show the version.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, add_arguments) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_arguments(command)
        command.add_argument("--json", action="store_true", help="Print one JSON object.")
        command.add_argument("-q", "--quiet", action="store_true", help="Show no progress.")
    return parser


def _init(parser: ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", default="region.toml", help="Default: region.toml.")
    origin = parser.add_mutually_exclusive_group()
    origin.add_argument("--osm", metavar="FILE", help="An OpenStreetMap extract, or its URL.")
    origin.add_argument("--place", metavar="NAME", help="A small area to download by name.")
    parser.add_argument("--population", metavar="FILE", help="A population grid, or its URL.")
    parser.add_argument(
        "--full",
        action="store_true",
        help="Write every key with its meaning, not only those of a first study.",
    )


def _region(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("config", nargs="+", help="A TOML file, or the name of a shipped config such as example.")
    add("--out", metavar="DIR", help="The folder for outputs; default data/NAME.")
    add("--osm", metavar="FILE", help="An extract to use in place of the config's.")
    add(
        "--population",
        metavar="FILE",
        action="append",
        default=[],
        help="A grid to use in place of the config's; repeat it for several tiles.",
    )
    add(
        "--lock",
        choices=("check", "strict", "update"),
        default="check",
        help="check (default) refuses a changed download, strict any input that is not as locked; "
        "update downloads anew and locks what comes.",
    )
    _scheduler(parser)


def _build(parser: ArgumentParser) -> None:
    _region(parser)
    parser.add_argument(
        "--points",
        action="store_true",
        help="Also write the demand points and candidates as tables, to route for travel.matrix.",
    )


def _run(parser: ArgumentParser) -> None:
    _region(parser)
    add = parser.add_argument
    add("-p", type=_counts, metavar="N,...", help="Numbers of sites in place of the config's.")
    _settings(parser, LIMITS)
    add("--no-extras", action="store_true", help="Work out no further plans to choose from.")
    _language(parser)


def _plan(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("place", help='A country, region or town, such as "Žilina Region".')
    add("-p", type=_counts, metavar="N,...", help="The numbers of sites to open.")
    add("--choice", type=int, metavar="N", help="Which of several places of that name.")
    add(
        "--population",
        metavar="GRID",
        action="append",
        default=[],
        help="ghs (default), worldpop, or a file or URL; repeat it for several tiles.",
    )
    add("--osm", metavar="FILE", help="An extract to use in place of Geofabrik's.")
    add("--out", metavar="DIR", help="The folder for the config and outputs; default . and data/.")
    add(
        "--terrain",
        action="store_true",
        help="Also fetch heights and land cover, so that people walk across country to a road or a "
        "site.",
    )
    add("--dry-run", action="store_true", help="Show what would be downloaded, and stop.")
    add("--yes", action="store_true", help="Agree to a download of more than 2 GB.")
    _settings(parser, LIMITS)
    add("--no-extras", action="store_true", help="Work out no further plans to choose from.")
    _language(parser)


def _calibrate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("config", help="The region's TOML file.")
    add("trips", help="A table of real trips: where each began and ended, and how long it took.")
    add("--out", metavar="DIR", help="The folder for outputs; default data/NAME.")
    add("--osm", metavar="FILE", help="An extract to use in place of the config's.")
    add("--crs", help="The CRS of the trips' coordinates, if they are not degrees.")


def _solve(parser: ArgumentParser) -> None:
    _instance(parser)
    _settings(parser, SETTINGS)
    _out(parser, "the plan's JSON and, for a built region, its GeoPackage, tables, map and report")
    _language(parser)


def _rollout(parser: ArgumentParser) -> None:
    _instance(parser)
    _settings(parser, [*QUESTION, *OPTIONS])
    _settings(parser, BESIDES, shown=False)  # so that their refusal can say what to ask
    _out(parser, "the same files as solve does")
    _language(parser)


def _evaluate(parser: ArgumentParser) -> None:
    _instance(parser)
    parser.add_argument("--sites", action="append", help=f"The sites: {SITES} (the default).")
    _settings(parser, ["direction", "group"])
    _out(parser, "the same files as solve does")
    _language(parser)


def _compare(parser: ArgumentParser) -> None:
    _instance(parser)
    add = parser.add_argument
    add("--before", action="append", metavar="SITES", help=f"The sites: {SITES} (the default).")
    add("--after", action="append", metavar="SITES", required=True, help="The other sites.")
    _settings(parser, ["direction", "group"])


def _frontier(parser: ArgumentParser) -> None:
    _instance(parser)
    _settings(parser, [name for name in (*QUESTION, *LIMITS) if name != "also"])
    add = parser.add_argument
    add("--model", help="median, uflp, cflp or sscflp; default median without opening costs.")
    add("--method", help="epsilon, lexicographic, two-phase, or search for a large instance.")
    add("--points", type=int, metavar="N", help="So many points in place of the complete set.")
    add("--centdian", type=float, metavar="λ", help="Also name the best plan for this weight.")
    _out(parser, "the frontier as JSON, CSV and a plot")
    _scheduler(parser)


def _verify(parser: ArgumentParser) -> None:
    _instance(parser)
    parser.add_argument("certificate", help="A file that solve --certificate wrote.")
    parser.add_argument(
        "--plan",
        help="A plan's JSON file: also check that it keeps the claim's conditions, and reaches the "
        "class next above the claim.",
    )
    parser.add_argument(
        "--also", action="append", metavar="INSTANCE", help="The other builds, as solve had them."
    )


def _serve(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", help="A file that build wrote.")
    start = parser.add_mutually_exclusive_group().add_argument
    start("--sites", action="append", help=f"The sites to start from: {SITES}.")
    start("-p", type=int, metavar="N", help="Start from a fair plan with so many sites.")
    _settings(parser, ["direction", "group"])
    add("--port", type=int, default=0, metavar="N", help="Default: any that is free.")
    add("--no-browser", action="store_true", help="Only print the page's address.")
    parser.set_defaults(format=None)


def _export(parser: ArgumentParser) -> None:
    parser.add_argument("instance", help="A file that build wrote.")
    parser.add_argument("file", help="The .graphml file to write.")


def _instance(parser: ArgumentParser) -> None:
    parser.add_argument(
        "instance", help="A file that build wrote, a folder of CSV files, or a benchmark file."
    )
    add = parser.add_argument_group("benchmark files").add_argument
    add("--format", help=f"The file's format: {FORMATS}.")
    add("--rounding", help="Of planar distances: floor (default), nearest, ceil or none.")
    add("--number", type=int, metavar="N", help="Which problem of an orlib-pmedcap file.")
    add("--capacity", type=float, metavar="X", help="One capacity for all sites.")
    add("--capacitated", action="store_true", default=None, help="Apply the file's capacities.")
    add("--unit-weights", action="store_true", default=None, help="Count each point as one.")


def _settings(parser: ArgumentParser, names: Iterable[str], *, shown: bool = True) -> None:
    for name in names:
        declared = SETTINGS[name]
        kind = declared.kind
        how: dict[str, Any] = {"type": kind, "metavar": {int: "N", float: "X"}.get(kind)}
        if kind is bool:
            how = {"action": "store_true", "default": None}
        elif declared.listed and kind is str:
            how = {"action": "append", "metavar": "INSTANCE" if declared.paths else "SITES"}
        elif declared.listed:
            how = {"type": lambda text: text.split(","), "metavar": "X,..."}
        elif declared.distance or declared.percent:
            how["type"] = str  # the setting reads its own unit
        parser.add_argument(flag(name), help=declared.help if shown else SUPPRESS, **how)


def _out(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--out", metavar="DIR", help=f"Write {what} in this folder.")


def _language(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--language",
        choices=LANGUAGES,
        help="Of the brief and the picture; default en. The translations are model-made.",
    )


def _scheduler(parser: ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Work on this dask cluster.")


def _counts(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of numbers, such as 5,10,20") from None


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"evenreach {version('evenreach')}")
        parser.exit()


_COMMANDS: dict[str, tuple[str, Callable[[ArgumentParser], None]]] = {
    "plan": ("Find a place's data by its name, write a config, and run it.", _plan),
    "init": ("Write a config to start from.", _init),
    "run": ("Build a region, solve its plans, and write maps and a report.", _run),
    "build": ("Build a region's instance.", _build),
    "calibrate": ("Fit the travel times to a log of real trips.", _calibrate),
    "solve": ("Find the best sites for an instance.", _solve),
    "rollout": ("Find the best sites, and the order in which to open them.", _rollout),
    "evaluate": ("Measure how given sites, or today's, serve everyone.", _evaluate),
    "compare": ("Show who gains and who loses between two sets of sites.", _compare),
    "frontier": ("Trade the total cost against the longest trip.", _frontier),
    "verify": ("Check a certificate; the exit code is 1 if it does not hold.", _verify),
    "serve": ("Move sites on a map in the browser, and solve again.", _serve),
    "compile": ("Compile the solvers now, and not at their first use.", lambda _: None),
    "export": ("Write a built region's road network as a graph.", _export),
}
