"""What stock SModelS makes of a point."""

import numpy as np
import pytest
from smodels.matching.theoryPrediction import TheoryPredictionList, theoryPredictionsFor
from smodels.statistics.basicStats import apriori

from smodels_taco.bridge import particles, stock


def topologies_for(point, settings):
    return stock.topologies_of(point, particles.own_model(point), settings)


def stock_predictions(database, topologies, maxcond=0.2):
    found = theoryPredictionsFor(database, topologies, useBestDataset=False, combinedResults=False)
    return list(TheoryPredictionList(found, maxcond))


def assert_as_stock(found, catalogue, predictions):
    signals, limits = np.zeros(len(catalogue.regions)), []
    for each in predictions:
        if each.dataType() == "efficiencyMap":
            place = catalogue.index[f"{each.analysisId()}:{each.dataId()}"]
            signals[place] = (each.xsection * each.dataset.getLumi()).asNumber()
        elif (expected := each.getRValue(evaluationType=apriori)) is not None:
            limits.append((expected, each.getRValue()))
    # Both round efficiencies to six digits, and a half may go either way.
    np.testing.assert_allclose(found.signals, signals, rtol=2e-5)
    ours = [(each.r_expected, each.r) for each in found.upper_limits]
    assert ours == [pytest.approx(best, rel=2e-5) for best in sorted(limits)[-1:]]
