"""Compare both methods with limits that an independent SciPy likelihood gave.

python validation/reference_limits.py LIMITS.csv MATRIX.csv --database gluino=PATH
    --database paper=PATH --points FOLDER [-o results.csv]

LIMITS.csv has the rows best_single, paper and floor for each point. The SLHA files are looked
for anywhere below FOLDER. The exit status says whether all points agree.
"""

import argparse
import csv
import sys
from collections import defaultdict
from pathlib import Path

from smodels_taco import Combiner


def deviation(ours, row):
    return max(abs(getattr(ours, key) / float(row[key]) - 1) for key in ("r", "r_expected"))


def compare(optimal, paper, reference):
    """The figures of one point, from its two results and its three reference rows."""
    single = optimal.best_single
    shares = {f"{unit.analysis}:{unit.region}": unit.share for unit in paper.units}
    theirs = set(reference["paper"]["regions"].split())
    return {
        "r": optimal.r,
        "r_expected": optimal.r_expected,
        "single_deviation": deviation(single, reference["best_single"]),
        "single_same": f"{single.analysis}:{single.region}" == reference["best_single"]["regions"],
        "paper_deviation": deviation(paper, reference["paper"]),
        "paper_share_not_in_reference": sum(s for k, s in shares.items() if k not in theirs),
        "over_floor": optimal.r_expected / float(reference["floor"]["r_expected"]),
        "bins_and_aggregates": any(
            {"CMS-SUS-19-006", "CMS-SUS-19-006-agg"} <= {r.analysis for r in result.regions}
            for result in (optimal, paper)
        ),
    }


def agrees(row):
    return (
        max(row["single_deviation"], row["paper_deviation"]) < 0.01
        and row["single_same"]
        and row["paper_share_not_in_reference"] < 1e-3
        and row["over_floor"] >= 0.99
        and not row["bins_and_aggregates"]
    )


def rows_for(limits, matrix, name, database, find):
    reference = defaultdict(dict)
    with open(limits) as stream:
        for row in csv.DictReader(stream):
            if row["database"] == name:
                reference[row["point"]][row["selection"]] = row
    optimal = Combiner(database)
    paper = Combiner(database, method="paper", overlaps=matrix, threshold=0.01)
    for point, rows in reference.items():
        path = find(point)
        yield {"point": point, **compare(optimal.run(path), paper.run(path), rows)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("limits", type=Path)
    parser.add_argument("matrix", type=Path)
    parser.add_argument("--database", action="append", required=True, metavar="NAME=PATH")
    parser.add_argument("--points", type=Path, required=True)
    parser.add_argument("-o", "--output", type=Path)
    arguments = parser.parse_args()
    files = {path.stem: path for path in arguments.points.rglob("*.slha")}
    rows = [
        row
        for name, database in (text.split("=", 1) for text in arguments.database)
        for row in rows_for(arguments.limits, arguments.matrix, name, database, files.__getitem__)
    ]
    for key in ("single_deviation", "paper_deviation", "paper_share_not_in_reference"):
        print(f"largest {key}: {max(row[key] for row in rows):.2g}")
    ratios = [row["over_floor"] for row in rows]
    print(f"expected r over the floor: {min(ratios):.4f} to {max(ratios):.4f}")
    print(f"{sum(map(agrees, rows))} of {len(rows)} points agree")
    if arguments.output:
        with arguments.output.open("w", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(rows[0])
            for row in rows:
                writer.writerow(f"{v:.5g}" if isinstance(v, float) else v for v in row.values())
    return 0 if all(map(agrees, rows)) else 1


if __name__ == "__main__":
    sys.exit(main())
