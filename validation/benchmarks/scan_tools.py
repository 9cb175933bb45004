"""What the benchmarks of scans share."""

import argparse
import json
import math
import random
import sys
from pathlib import Path

_POINT = """\
BLOCK MASS
 1000021 {gluino:.1f}
 1000022 {neutralino:.1f}
DECAY 1000022 0.0
DECAY 1000021 1.0
 1.0 3 1000022 {quark} -{quark}
XSECTION 13000 2212 2212 2 1000021 1000021
 0 2 0 0 0 0 {picobarn:.4E}
"""


def write_gluino_points(folder, count):
    """Seeded T1 and T1tttt points, all different, with cross-sections of about the right size."""
    rng = random.Random(1)
    folder.mkdir()
    for i in range(count):
        gluino = rng.uniform(800, 2500)
        text = _POINT.format(
            gluino=gluino,
            neutralino=rng.uniform(1, gluino - 400),
            quark=rng.choice([1, 6]),
            picobarn=0.4 * math.exp((1000 - gluino) / 165),
        )
        (folder / f"{i:06d}.slha").write_text(text)
    return folder


def scan_command(source, output, database, *flags):
    program = Path(sys.executable).with_name("smodels-taco")
    return list(map(str, [program, "scan", source, "-o", output, "--database", database, *flags]))


def parser_for(documentation):
    parser = argparse.ArgumentParser(
        description=documentation, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("database")
    parser.add_argument("-o", "--output", type=Path, help="also write the figures to this file")
    return parser


def report(figures, output):
    text = json.dumps(figures, indent=1)
    print(text)
    if output:
        output.write_text(text + "\n")
