"""Bad points, dead workers, full disks and kills."""

import random
import signal
import subprocess
import time

import pytest
from scan.stand_in import (
    begun,
    command,
    entries,
    living_workers,
    records,
    run,
    wait_until,
    write_points,
)

from smodels_taco.errors import DatabaseError, TacoError

pytest.importorskip("psutil")


def test_each_failure_costs_its_point_alone(tmp_path):
    names = ["a", "bug", "exit", "fit", "fatal", "unlucky", "endless", "z"]
    run(write_points(tmp_path / "in", names), tmp_path / "out", jobs=2, timeout=2)
    found = records(tmp_path / "out")
    assert {name: line["status"] for name, line in found.items()} == {
        **dict.fromkeys(["a", "unlucky", "z"], "ok"),
        **dict.fromkeys(["bug", "exit", "fit", "fatal"], "error"),
        "endless": "timeout",
    }
    assert found["bug"]["message"] == "ZeroDivisionError: division by zero"
    assert found["fit"]["message"] == "no minimum"
    assert "killed by SIGKILL" in found["fatal"]["message"]
    assert found["endless"]["message"] == "took longer than 2 s"
    assert found["endless"]["masses"]["1000021"] == 1700
    assert not living_workers(tmp_path / "diary")


def test_errors_are_retried_and_timeouts_only_with_more_time(tmp_path):
    source, output = write_points(tmp_path / "in", ["bug", "slow"]), tmp_path / "out"
    assert run(source, output, timeout=1).counts == {"error": 1, "timeout": 1}
    assert run(source, output, timeout=1).computed == 1
    assert run(source, output).counts == {"error": 1, "ok": 1}
    assert begun(tmp_path / "diary").count("slow") == 2
    assert len(records(output)) == 2


@pytest.mark.parametrize(
    ("method", "error", "message"),
    [
        ("no database", DatabaseError, "cannot be loaded"),
        ("fatal start", TacoError, "exited with status 3, while it loaded the database"),
    ],
)
def test_a_worker_that_cannot_start_stops_the_scan(tmp_path, method, error, message):
    source = write_points(tmp_path / "in", "ab")
    with pytest.raises(error, match=message):
        run(source, tmp_path / "out", jobs=2, method=method)
    assert run(source, tmp_path / "out").counts == {"ok": 2}


@pytest.mark.parametrize(
    ("name", "message"),
    [("full", "No space left"), ("unlucky-changes", "a new worker does not match the scan")],
)
def test_what_is_not_the_fault_of_a_point_is_not_recorded_as_such(tmp_path, name, message):
    with pytest.raises(TacoError, match=message):
        run(write_points(tmp_path / "in", [name]), tmp_path / "out")
    assert records(tmp_path / "out") == {}
    assert not living_workers(tmp_path / "diary")


def test_a_full_disk_stops_the_scan_and_leaves_it_resumable(tmp_path):
    source, output = write_points(tmp_path / "in", [f"p{i}" for i in range(20)]), tmp_path / "out"
    # A limit on file size makes write() stop short and then fail, as a full disk does.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    stopped = subprocess.run(command(source, output, prelude=limit), capture_output=True, text=True)
    assert "results.jsonl: cannot be written: File too large" in stopped.stderr.splitlines()[-1]
    kept = len(records(output))
    assert 0 < kept < 20
    assert run(source, output).computed == 20 - kept
    assert len(records(output)) == 20


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_busy_workers_end_with_the_scan(tmp_path, stop):
    source, diary = write_points(tmp_path / "in", ["endless1", "endless2"]), tmp_path / "diary"
    prelude = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    words = command(source, tmp_path / "out", jobs=2, prelude=prelude)
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as scan:
        try:
            wait_until(lambda: len(begun(diary)) == 2)
            assert len(living_workers(diary)) == 2
        finally:
            scan.send_signal(stop)
    wait_until(lambda: not living_workers(diary), 10)


def test_twenty_kills_change_nothing(tmp_path):
    source = write_points(tmp_path / "in", [f"p{i}.slha" for i in range(150)])
    (tmp_path / "unbroken").mkdir()
    unbroken, output, diary = tmp_path / "unbroken" / "out", tmp_path / "out", tmp_path / "diary"
    run(source, unbroken)
    rng = random.Random(1)
    for kill in range(20):
        seen = len(entries(diary))
        with subprocess.Popen(command(source, output, jobs=2, seconds=0.02)) as scan:
            # Most kills fall among the points, and the others in the start.
            if kill % 4:
                wait_until(
                    lambda seen=seen: len(entries(diary)) > seen + 2 or scan.poll() is not None
                )
            time.sleep(rng.uniform(0, 0.06 if kill % 4 else 0.3))
            scan.kill()
    assert 0 < run(source, output).computed < 150
    assert records(output) == records(unbroken)
    assert (output / "summary.csv").read_bytes() == (unbroken / "summary.csv").read_bytes()
    wait_until(lambda: not living_workers(diary), 10)
