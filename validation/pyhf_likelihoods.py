"""Every pyhf likelihood of a database against stock SModelS, with a random signal.

python validation/pyhf_likelihoods.py DATABASE [-o results.csv]

Model points reach only some of the likelihoods. Here each gets a signal in all its regions, and
SModelS computes CLs at our observed and expected limits, where it should be 0.05. Its fits of
workspaces with hundreds of parameters take many minutes, so --max-parameters leaves them out.
"""

import argparse
import copy
import csv
import math
import warnings
from pathlib import Path

import numpy as np
from smodels.statistics.basicStats import apriori, observed
from smodels.statistics.pyhfInterface import PyhfData, PyhfUpperLimitComputer

from smodels_taco.bridge.predictor import Predictor
from smodels_taco.readers.parameters import Settings
from smodels_taco.statistics.histfactory import HistFactory, Workspace
from smodels_taco.statistics.limits import Inference


def stock_cls(likelihood, signal, kind):
    data = PyhfData(
        dict(zip(likelihood.regions, signal.tolist(), strict=True)),
        copy.deepcopy(likelihood.workspace),
        [dict(channel) for channel in likelihood.channels],
        likelihood.include_control,
        likelihood.signal_uncertainty,
    )
    with warnings.catch_warnings(action="ignore"):
        return PyhfUpperLimitComputer(data).CLs(1.0, kind)


def _size(likelihood):
    return len(Workspace(likelihood).pdf.start)


def compare(likelihood):
    workspace = Workspace(likelihood)
    size = np.sqrt(workspace.background + 1)
    model = HistFactory(workspace, size * np.random.default_rng(0).uniform(0, 1, len(size)))
    row = {"likelihood": likelihood.label, "parameters": _size(likelihood)}
    for name, kind in (("observed", observed), ("expected", apriori)):
        ours = Inference(getattr(model, name), 1.0)
        limit = ours.limit()
        theirs = stock_cls(likelihood, limit * model.signal, kind)
        slope = (ours.log_cls(1.01 * limit) - ours.log_cls(limit)) / 0.01
        row[f"cls_{name}"] = round(theirs, 5)
        row[f"limit_offset_{name}"] = round(math.log(0.05 / theirs) / slope, 5)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database")
    parser.add_argument("-o", "--output", type=Path)
    parser.add_argument("--max-parameters", type=int, default=150)
    arguments = parser.parse_args()
    rows = []
    for likelihood in Predictor(arguments.database, Settings()).catalogue.likelihoods:
        if likelihood.kind == "pyhf" and _size(likelihood) <= arguments.max_parameters:
            rows.append(compare(likelihood))
            print(*rows[-1].values(), flush=True)
    if arguments.output:
        with arguments.output.open("w", newline="") as stream:
            writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    main()
