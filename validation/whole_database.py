"""The default method against stock SModelS with `combineSRs = True`, on one database.

python validation/whole_database.py DATABASE FOLDER... --work FOLDER [--stock N] [-o OUTPUT]

Every point is combined. SModelS needs up to a minute a point, so it runs on the first N of each
folder in a seeded random order. Its answers and CPU times are kept in the work folder; with an
empty one, the two programs take turns in one run.
"""

import argparse
import csv
import json
import random
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from smodels.experiment.databaseObj import Database
from stock_combination import stock_results
from threadpoolctl import threadpool_limits

from smodels_taco import Combiner, InputError
from smodels_taco.bridge.predictor import Predictor
from smodels_taco.files import write_text
from smodels_taco.overlaps.table import shipped_table
from smodels_taco.readers.parameters import Settings
from smodels_taco.readers.point import read_point
from smodels_taco.selection import Candidates
from smodels_taco.statistics.limits import Inference
from smodels_taco.units import Units


class Comparison:
    def __init__(self, database, work):
        self.work = work
        self.combiner = Combiner(database)
        self.database = cache(lambda: Database(database))
        self.predictor = Predictor(database, Settings())
        self.units = Units(self.predictor.catalogue, shipped_table())
        self.pyhf_rows = []

    def stock(self, path):
        kept = self.work / f"{path.name}.json"
        if not kept.exists():
            with warnings.catch_warnings(action="ignore"):
                write_text(kept, json.dumps(stock_results(self.database(), path)))
        return json.loads(kept.read_text())

    def row(self, path, with_stock):
        start = time.process_time()
        try:
            result = self.combiner.run(path)
        except InputError:
            return None
        row = {"set": path.parent.name, "point": path.stem, "seconds": time.process_time() - start}
        if result.status != "ok":
            return None
        unit, single, upper = result.best_unit, result.best_single, result.upper_limit
        row |= {"r": result.r, "r_expected": result.r_expected, "units": len(result.units)}
        row |= {"r_unit": unit.r, "r_expected_unit": unit.r_expected, "best_unit": unit.analysis}
        row |= {"r_single": single.r, "r_expected_single": single.r_expected}
        row |= {"top_share": result.units[0].share, "upper_limit": upper and upper.analysis}
        row |= {"failed_fits": sum("was not used" in note for note in result.notes)}
        stock = self.stock(path) if with_stock else {"seconds": None, "results": []}
        usable = [each for each in stock["results"] if each["r_expected"]]
        best = max(usable, key=lambda each: each["r_expected"], default={})
        row |= {f"{key}_stock": best.get(key) for key in ("analysis", "r", "r_expected")}
        if fitted := [each for each in usable if each["kind"] == "pyhf" and each["r"]]:
            candidates = Candidates(self.units, self.predictor.predict(read_point(path)).signals)
            self.pyhf_rows += [self.pyhf_row(path, candidates, each) for each in fitted]
        return row | {"seconds_stock": stock["seconds"]}

    def pyhf_row(self, path, candidates, stock):
        """Our best likelihood of that analysis alone, which takes the private modules."""
        analysis, scale = stock["analysis"], 1 / stock["r_expected"]
        blocks = [b for i, b in candidates.blocks.items() if self.units.all[i].analysis == analysis]
        limits = [Inference(block.expected, scale).limit() for block in blocks]
        observed = Inference(blocks[np.argmin(limits)].observed, scale).limit()
        ours = {"r": 1 / observed, "r_expected": 1 / min(limits)}
        row = {"set": path.parent.name, "point": path.stem, "analysis": analysis}
        return row | ours | {f"{key}_stock": stock[key] for key in ours}


def column(rows, key):
    return np.array([row[key] for row in rows])


def summarise(name, rows):
    print(
        f"{name}: {len(rows)} points with results, {sum(column(rows, 'failed_fits'))} failed fits"
    )
    for kind in ("single", "unit"):
        gain = np.median(column(rows, "r_expected") / column(rows, f"r_expected_{kind}"))
        excluded = np.mean(column(rows, f"r_{kind}") > 1)
        print(f"  best {kind}: excludes {excluded:.1%}; our median gain over it is {gain:.3f}")
    print(f"  combination: excludes {np.mean(column(rows, 'r') > 1):.1%}")
    print(f"  median share of the leading unit: {np.median(column(rows, 'top_share')):.2f}")
    print(f"  an upper-limit map is more sensitive at {sum(bool(r['upper_limit']) for r in rows)}")
    if both := [row for row in rows if row["r_expected_stock"]]:
        gain = column(both, "r_expected") / column(both, "r_expected_stock")
        ours, theirs = (column(both, key).sum() for key in ("seconds", "seconds_stock"))
        print(
            f"  SModelS on {len(both)}: least gain {gain.min():.3f}, median {np.median(gain):.3f}"
        )
        print(f"  CPU: {theirs:.0f} s against our {ours:.1f} s, {theirs / ours:.0f} times")


def write_rows(path, rows):
    with path.open("w", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(f"{v:.5g}" if isinstance(v, float) else v for v in row.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database")
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--stock", type=int, nargs="+", default=[10], help="one N, or one a folder")
    parser.add_argument("--points", type=int, nargs="+", default=[10**6], help="the most, likewise")
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).parent / "results")
    arguments = parser.parse_args()
    comparison = Comparison(arguments.database, arguments.work)
    everything = []
    sizes = (
        np.broadcast_to(n, len(arguments.folders)) for n in (arguments.stock, arguments.points)
    )
    for folder, count, most in zip(arguments.folders, *sizes, strict=True):
        paths = sorted(folder.iterdir())
        random.Random(0).shuffle(paths)
        rows = [comparison.row(path, i < count) for i, path in enumerate(paths[:most])]
        rows = [row for row in rows if row]
        summarise(folder.name, rows)
        everything += rows
    arguments.output.mkdir(parents=True, exist_ok=True)
    write_rows(arguments.output / "whole_database.csv", everything)
    if rows := comparison.pyhf_rows:
        write_rows(arguments.output / "pyhf_units.csv", rows)
        for key in ("r", "r_expected"):
            off = np.abs(column(rows, key) / column(rows, f"{key}_stock") - 1)
            print(f"pyhf {key}: {sum(off <= 0.02)} of {len(off)} within 2 %, worst {off.max():.1%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
