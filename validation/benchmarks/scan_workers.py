"""A scan with two workers against one. It needs two idle cores, as it measures wall time.

    python validation/benchmarks/scan_workers.py DATABASE POINTS [--seconds 80] [-o results.json]

A short trial sets how many points, repeated if need be, keep one worker busy for about that long.
The times are those of the whole commands, start included.
"""

import itertools
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

from scan_tools import parser_for, report, scan_command

from smodels_taco import Combiner

TRIAL_SECONDS = 10


def seconds_a_point(database, paths):
    combiner = Combiner(database)
    start = time.perf_counter()
    for done, path in enumerate(itertools.cycle(paths), 1):
        combiner.run(path)
        if (elapsed := time.perf_counter() - start) > TRIAL_SECONDS:
            return elapsed / done
    raise SystemExit("no .slha files")


def wall_seconds(work, database, jobs):
    command = scan_command(work / "points", work / f"out{jobs}", database, "--jobs", jobs)
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    parser = parser_for(__doc__)
    parser.add_argument("points", type=Path)
    parser.add_argument("--seconds", type=float, default=80)
    arguments = parser.parse_args()
    paths = sorted(arguments.points.glob("*.slha"))
    random.Random(1).shuffle(paths)
    load = os.getloadavg()[0]
    count = max(2, round(arguments.seconds / seconds_a_point(arguments.database, paths)))
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        (work / "points").mkdir()
        for i, path in zip(range(count), itertools.cycle(paths)):
            (work / "points" / f"{i}-{path.name}").symlink_to(path.resolve())
        one, two = (wall_seconds(work, arguments.database, jobs) for jobs in (1, 2))
        summaries = {(work / f"out{jobs}" / "summary.csv").read_bytes() for jobs in (1, 2)}
    figures = {
        "points": count,
        "load_before": round(load, 2),
        "one_worker_seconds": round(one, 1),
        "two_workers_seconds": round(two, 1),
        "speedup": round(one / two, 2),
        "same_summary": len(summaries) == 1,
    }
    report(figures, arguments.output)


if __name__ == "__main__":
    main()
