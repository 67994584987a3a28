import math

import pytest
import torch

from hybridtorch.evaluation.metrics import band_scores, point_scores


def tensor(*values):
    return torch.tensor(values, dtype=torch.float64)


@pytest.mark.parametrize("unit", [1.0, 1e-9, 1e9])
def test_point_scores_equal_their_closed_forms(unit):
    columns = (3, 2, 10), (2, 4, 8), (4, 8, 4), (2, 2, 4), (10, 10, 20)
    assert point_scores(*(unit * tensor(*column) for column in columns)) == pytest.approx(
        {
            "mae": 5 / 3 * unit,
            "mse": 3 * unit**2,
            "rmse": math.sqrt(3) * unit,
            "mape": (1 / 2 + 2 / 4 + 2 / 8) / 3,
            "mase": (1 / 2 + 2 / 2 + 2 / 4) / 3,
            "bias": 1 / 3 * unit,
            "skill": 0.5,
            "nmae": 0.4 / 3,
            "nrmse": math.sqrt(0.06 / 3),
        },
        abs=0,
        rel=1e-9,
    )


def test_undefined_scores_are_nan_and_the_rest_stay():
    actual = tensor(0, 1)
    scores = point_scores(tensor(1, 1), actual, actual, tensor(0, 0), None)
    assert [name for name, value in scores.items() if math.isnan(value)] == [
        "mape",
        "mase",
        "skill",
    ]
    assert scores["mae"] == 0.5


def test_band_scores_equal_their_closed_forms():
    scores = band_scores(tensor(0, 0, 0, 0), tensor(2, 2, 2, 6), tensor(1, 2, 3, -2), 80)
    assert scores == pytest.approx({"coverage": 0.5, "width": 3, "interval_score": 3 + 10 * 3 / 4})
