"""Estimators from pickles of format 1, which held scaled points and the values at them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hgl_cli.core.checks import as_points
from hgl_cli.core.estimators.cloud import Cloud
from hgl_cli.core.estimators.columns import Column
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members.graphs import OnPoints
from hgl_cli.core.estimators.scaling import Scaling
from hgl_cli.core.options import DEFAULT_COVERAGE


@dataclass
class _Scaled:
    scaling: Scaling

    def apply(self, columns: Sequence[Column]) -> Rows:
        parts = [as_points(column.values, "X") for column in columns]
        return Rows(self.scaling.apply(np.hstack(parts)))


class _Extension(OnPoints):
    predict = OnPoints.__call__


def upgraded(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of an estimator that predicts as the stored one did."""
    is_classifier = "rounds" in attributes
    attributes["lat_lon"] = None
    if not is_classifier:
        attributes["coverage"] = DEFAULT_COVERAGE
    if "_points" not in attributes:  # It was not fitted.
        return attributes
    cloud = Cloud(
        attributes.pop("_points"), np.empty(0, int), attributes.pop("_search").n_neighbors
    )
    values = attributes.pop("_values")
    if is_classifier:
        attributes["_model"] = _Extension(cloud, values)
    else:
        attributes["_models"] = [_Extension(cloud, column[:, None]) for column in values.T]
    encoding = _Scaled(attributes.pop("_scaling"))
    return {
        **attributes,
        "_encoding": encoding,
        "_kinds": ["vector"],
        "blend_": {attributes["method"]: 1.0},
    }
