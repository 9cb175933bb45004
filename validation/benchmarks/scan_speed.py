"""A whole scan against stock runSModelS.py with its defaults, each in one process.

    python validation/benchmarks/scan_speed.py DATABASE POINTS [--sample N] [-o results.json]

The times are CPU times of the whole commands, start and children included, with both databases'
caches warm. The scan runs before and after SModelS, and the slower of the two counts.
"""

import os
import random
import re
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from scan_tools import parser_for, report, scan_command, write_gluino_points

from smodels_taco.scan import read_scan

ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cost(command, folder):
    """CPU seconds, and the peak memory of the largest process."""
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, env=ONE_THREAD, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    seconds = usage.ru_utime + usage.ru_stime
    return {"cpu_seconds": round(seconds, 1), "peak_megabytes": round(usage.ru_maxrss / 1024)}


def stock_command(work, database):
    defaults = (files("smodels") / "etc" / "parameters_default.ini").read_text()
    (work / "parameters.ini").write_text(re.sub(r"(?m)^path *=.*", f"path = {database}", defaults))
    program = str(Path(sys.executable).with_name("runSModelS.py"))
    return [program, "-f", "points", "-p", "parameters.ini", "-o", "stock"]


def main():
    parser = parser_for(__doc__)
    parser.add_argument("points", type=Path)
    parser.add_argument("--sample", type=int, help="a seeded subset of this many points")
    arguments = parser.parse_args()
    database, paths = Path(arguments.database).resolve(), sorted(arguments.points.glob("*.slha"))
    chosen = random.Random(1).sample(paths, arguments.sample or len(paths))
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        (work / "points").mkdir()
        for path in chosen:
            (work / "points" / path.name).symlink_to(path.resolve())
        cost(scan_command(write_gluino_points(work / "one", 1), "warm", database), work)
        before = cost(scan_command("points", "before", database, "--jobs", 1), work)
        stock = cost(stock_command(work, database), work)
        after = cost(scan_command("points", "after", database, "--jobs", 1), work)
        statuses = [point.result.status for point in read_scan(work / "after")]
        figures = {
            "database": database.name,
            "points": len(chosen),
            "scan_points_ok": statuses.count("ok"),
            "stock_points_written": len(list((work / "stock").glob("*.smodels"))),
            "scan_before": before,
            "stock": stock,
            "scan_after": after,
            "speedup": round(
                stock["cpu_seconds"] / max(before["cpu_seconds"], after["cpu_seconds"]), 1
            ),
        }
    report(figures, arguments.output)


if __name__ == "__main__":
    main()
