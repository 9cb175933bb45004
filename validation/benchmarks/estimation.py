"""`overlaps estimate` on a Parquet file, against a chunked NumPy A.T @ A.

    python validation/benchmarks/estimation.py EVENTS.parquet [--text] [-o results.json]

Each run is a process of its own with one thread, the two take turns, and the times are CPU times
with reading included and imports left out. The peer gets the best of several chunk lengths.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from smodels_taco.estimation import estimate_overlaps

CHUNKS = (8192, 32768, 131072)


def plain_numpy(path, chunk):
    file = pq.ParquetFile(path)
    width, events = file.metadata.num_columns, file.metadata.num_rows
    shared = np.zeros((width, width))
    for batch in file.iter_batches(chunk, use_threads=False):
        accepted = np.stack([column.to_numpy() != 0 for column in batch.columns]).T
        accepted = accepted.astype(np.float32)
        shared += accepted.T @ accepted
    mean = shared.diagonal() / events
    covariance = shared / events - np.outer(mean, mean)
    with np.errstate(invalid="ignore"):
        return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


def child(path, chunk, output):
    start = time.process_time()
    rho = plain_numpy(path, int(chunk)) if int(chunk) else estimate_overlaps(path).rho
    seconds = time.process_time() - start
    np.save(output, rho)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"seconds": round(seconds, 3), "peak_megabytes": round(megabytes)}))


def measure(path, folder, chunk=0):
    output = folder / "rho.npy"
    command = [sys.executable, __file__, "--child", str(path), str(chunk), str(output)]
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, env=os.environ | threads)), np.load(output)


def ten_times(path, target):
    """A file whose footer lists each row group ten times, so that each is read ten times."""
    data = Path(path).read_bytes()
    metadata = pq.read_metadata(path)
    for _ in range(9):
        metadata.append_row_groups(pq.read_metadata(path))
    footer = pa.BufferOutputStream()
    metadata.write_metadata_file(footer)
    body = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    target.write_bytes(data[:body] + footer.getvalue().to_pybytes()[4:])


def as_madanalysis(path, target):
    file = pq.ParquetFile(path)
    names = file.schema_arrow.names
    with target.open("wb") as stream:
        stream.write(f"# {' '.join(f'atlas_susy-{name}' for name in names)}\n".encode())
        for batch in file.iter_batches(8192, use_threads=False):
            text = np.full((len(batch), 2 * len(names) + 1), ord(" "), np.uint8)
            text[:, 1::2] = np.stack([column.to_numpy() != 0 for column in batch.columns]).T
            text[:, 1::2] += ord("0")
            text[:, -1] = ord("\n")
            stream.write(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("events", type=Path)
    parser.add_argument("-o", "--output", type=Path)
    parser.add_argument("--text", action="store_true", help="also read it as MadAnalysis text")
    arguments = parser.parse_args()
    ours, peers, as_text = [], {}, None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for chunk in CHUNKS:
            run, rho = measure(arguments.events, folder)
            ours.append(run)
            peers[chunk], reference = measure(arguments.events, folder, chunk)
            np.testing.assert_allclose(rho, reference, rtol=0, atol=1e-9)
        ten_times(arguments.events, folder / "ten.parquet")
        tenfold, ten_rho = measure(folder / "ten.parquet", folder)
        np.testing.assert_allclose(ten_rho, reference, rtol=0, atol=1e-9)
        if arguments.text:
            as_madanalysis(arguments.events, folder / "events.txt")
            as_text, text_rho = measure(folder / "events.txt", folder)
            np.testing.assert_array_equal(text_rho, rho)
    median = sorted(ours, key=lambda run: run["seconds"])[len(ours) // 2]
    result = {
        "events": pq.read_metadata(arguments.events).num_rows,
        "regions": len(rho),
        "estimate": median,
        "numpy_by_chunk_length": peers,
        "speed_up": round(min(run["seconds"] for run in peers.values()) / median["seconds"], 1),
        "largest_difference": float(np.nanmax(np.abs(rho - reference))),
        "ten_times_the_events": tenfold,
        "as_madanalysis_text": as_text,
    }
    print(text := json.dumps(result, indent=1))
    if arguments.output:
        arguments.output.write_text(text + "\n")


if __name__ == "__main__":
    child(*sys.argv[2:]) if sys.argv[1:2] == ["--child"] else main()
