"""`smodels-taco init`: make runSModelS.py combine."""

import argparse
import shlex
from pathlib import Path

from smodels_taco.bridge.setup_folder import write_setup
from smodels_taco.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="where to write parameters.ini and its hook")
    options.add_database(parser)


def run(arguments: argparse.Namespace) -> int:
    parameters = write_setup(arguments.folder, arguments.database or "official")
    print(f"Wrote {parameters}. This now also writes OUT/<input name>.taco.json:\n")
    print(f"  runSModelS.py -f FILE_OR_FOLDER -p {shlex.quote(str(parameters))} -o OUT")
    return 0
