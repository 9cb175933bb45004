"""From a database and a model point to the yields of all regions."""

import os
from typing import Any

from smodels_taco.bridge import database as databases
from smodels_taco.bridge import particles, selection, stock
from smodels_taco.bridge.catalogue import catalogue_of, restricted, selected_labels
from smodels_taco.bridge.predictions import yields_of
from smodels_taco.bridge.quiet import quietly
from smodels_taco.errors import InputError
from smodels_taco.readers.parameters import Settings
from smodels_taco.readers.point import Point
from smodels_taco.regions import Yields


class Predictor:
    def __init__(self, database: Any, settings: Settings) -> None:
        self.settings = settings
        if isinstance(database, str | os.PathLike):
            parts = databases.locate(database)
            self.fingerprint = databases.stamp(parts)
            self._loaded = databases.load(parts, **selection.arguments(settings))
        else:
            self._loaded = databases.as_loaded(database)
            self.fingerprint = str(self._loaded.version)
        results = self._loaded.results
        self.catalogue = restricted(
            catalogue_of(results, self._loaded.version), selected_labels(results)
        )

    def predict(self, point: Point) -> Yields:
        with quietly(lambda cause: InputError(f"{point.name}: {cause}")):
            name = self.settings.model
            model = particles.load_model(name) if name else particles.own_model(point)
            return self.from_topologies(stock.topologies_of(point, model, self.settings))

    def from_topologies(self, topologies: Any) -> Yields:
        predictions = stock.predictions_for(self._loaded, topologies)
        return yields_of(predictions, self.catalogue, self.settings.maxcond)
