"""The peak memory of a scan's supervisor and of its worker, against the number of points.

    python validation/benchmarks/scan_memory.py DATABASE [--points 1000 10000] [-o results.json]

Each count is a scan of its own over different gluino points, and is then resumed. The peaks are
Linux's VmHWM. --unreadable empties the files, which loads the supervisor alone and is quick.
"""

import contextlib
import re
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from scan_tools import parser_for, report, scan_command, write_gluino_points


def peaks(command):
    scan = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    megabytes = {"supervisor": 0.0, "worker": 0.0}
    while scan.poll() is None:
        with contextlib.suppress(psutil.Error, OSError):
            for process in [scan, *scan.children()]:
                role = "supervisor" if process is scan else "worker"
                status = Path(f"/proc/{process.pid}/status").read_text()
                if peak := re.search(r"VmHWM:\s*(\d+)", status):
                    megabytes[role] = max(megabytes[role], round(int(peak[1]) / 1024, 1))
        time.sleep(0.1)
    return megabytes


def measure(database, count, unreadable):
    with tempfile.TemporaryDirectory() as name:
        source, output = write_gluino_points(Path(name, "points"), count), Path(name, "out")
        for path in source.iterdir() if unreadable else ():
            path.write_text("")
        command = scan_command(source, output, database, "--jobs", 1)
        first, resumed = peaks(command), peaks(command)
        with open(output / "summary.csv") as rows:
            statuses = [row.split(",")[1] for row in rows][1:]
        return {
            "points": len(statuses),
            "points_ok": statuses.count("ok"),
            "results_megabytes": round((output / "results.jsonl").stat().st_size / 2**20, 1),
            "supervisor_megabytes": first["supervisor"],
            "worker_megabytes": first["worker"],
            "supervisor_megabytes_on_resume": resumed["supervisor"],
        }


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--points", type=int, nargs="+", default=[1000, 10000])
    parser.add_argument("--unreadable", action="store_true")
    arguments = parser.parse_args()
    # The first scan of a database compiles its cache, which is not what is measured.
    measure(arguments.database, 1, False)
    runs = [measure(arguments.database, count, arguments.unreadable) for count in arguments.points]
    report({"database": Path(arguments.database).name, "runs": runs}, arguments.output)


if __name__ == "__main__":
    main()
