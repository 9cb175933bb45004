"""A scan that is killed with SIGKILL at random moments and resumed, against an unbroken one.

    python validation/benchmarks/scan_kills.py DATABASE [--kills 20] [-o results.json]

It is done with two local workers, and on a Dask cluster on this machine, where a Dask worker is
killed before every fourth kill and in the last run. It fails unless each point is there once,
every line equals the unbroken scan's, and no worker is left.
"""

import contextlib
import json
import random
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from distributed import LocalCluster
from scan_tools import parser_for, report, scan_command, write_gluino_points

POINTS_A_KILL = 25


def start(command):
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def lines(output):
    path = output / "results.jsonl"
    return path.read_bytes().split(b"\n")[:-1] if path.exists() else []


def wait_for_more(scan, output, count):
    target = len(lines(output)) + count
    while scan.poll() is None and len(lines(output)) < target:
        time.sleep(0.05)


def scan_workers():
    """The scans' worker processes below this one. They must be noted before they are orphaned."""
    found = set()
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "smodels_taco.scan.worker" in " ".join(process.cmdline()):
                found.add(process)
    return found


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def broken_scan(command, output, kills, kill_dask_worker=None):
    rng, seen, finished_at_kills = random.Random(1), set(), []
    for kill in range(kills + 1):
        scan = start(command)
        # A quarter of the kills fall in the start, and the others among the points.
        if kill % 4 != 1 or kill == kills:
            wait_for_more(scan, output, rng.randint(1, POINTS_A_KILL // 2))
        if kill_dask_worker and (kill % 4 == 3 or kill == kills):
            seen |= scan_workers()
            kill_dask_worker()
        time.sleep(rng.uniform(0, 2 if kill % 4 == 1 else 0.1))
        seen |= scan_workers()
        if kill < kills and scan.poll() is None:
            scan.kill()
            finished_at_kills.append(len(lines(output)))
        scan.wait()
    deadline = time.monotonic() + 20
    while any(map(is_running, seen | scan_workers())) and time.monotonic() < deadline:
        time.sleep(0.2)
    return {
        "kills": len(finished_at_kills),
        "points_finished_at_each_kill": " ".join(map(str, finished_at_kills)),
        "worker_processes": len(seen),
        "workers_left": sum(map(is_running, seen | scan_workers())),
    }


def compare(output, unbroken):
    found, wanted = lines(output), lines(unbroken)
    same_summary = (output / "summary.csv").read_bytes() == (unbroken / "summary.csv").read_bytes()
    return {
        "points_twice": len(found) - len({json.loads(line)["input"] for line in found}),
        "lines_that_differ": len(set(wanted) - set(found)),
        "same_summary": same_summary,
    }


def on_dask(source, output, database, kills):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as cluster:

        def kill_dask_worker():
            if pid := cluster.workers[0].pid:
                psutil.Process(pid).kill()

        command = scan_command(source, output, database, "--scheduler", cluster.scheduler_address)
        return broken_scan(command, output, kills, kill_dask_worker)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--kills", type=int, default=20)
    arguments = parser.parse_args()
    database, kills = arguments.database, arguments.kills
    with tempfile.TemporaryDirectory() as name:
        source = write_gluino_points(Path(name, "points"), POINTS_A_KILL * kills)
        unbroken, local, dask = (Path(name, each) for each in ("unbroken", "local", "dask"))
        start(scan_command(source, unbroken, database, "--jobs", 1)).wait()
        local_command = scan_command(source, local, database, "--jobs", 2)
        runs = {
            "local": broken_scan(local_command, local, kills) | compare(local, unbroken),
            "dask": on_dask(source, dask, database, kills) | compare(dask, unbroken),
        }
        report(
            {"database": Path(database).name, "points": len(lines(unbroken)), **runs},
            arguments.output,
        )
    for run in runs.values():
        faults = run["workers_left"] + run["points_twice"] + run["lines_that_differ"]
        if faults or not run["same_summary"] or run["kills"] < kills:
            raise SystemExit("the broken scan is not the unbroken one")


if __name__ == "__main__":
    main()
