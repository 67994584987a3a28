import numpy as np
import torch

from hybridtorch.core.span import Span
from hybridtorch.models import ByLead

NOISE = torch.tensor(np.random.default_rng(0).normal(size=(1, 3000, 30, 3)))


def fitted(errors):
    span, combiner = Span.of(np.zeros(3000), errors.shape[2]), ByLead()
    combiner.fit(errors, span, span.mask())
    return combiner


def test_independent_errors_are_weighted_by_their_inverse_variance():
    weights = fitted(NOISE[:, :, :3, :2] * torch.tensor([1, 2])).weights
    np.testing.assert_allclose(weights, [[0.8, 0.2]] * 3, atol=0.04)


def test_the_weights_follow_the_lead():
    sizes = torch.tensor(np.geomspace(0.2, 5, 30))
    weights = fitted(NOISE[..., :2] * torch.stack([sizes, sizes.flip(0)], 1)).weights
    assert weights[0, 0] > 0.95 and weights[-1, 0] < 0.1


def test_a_member_that_strays_far_from_the_others_is_outvoted():
    combiner, points = fitted(NOISE[:, :, :1]), torch.tensor([[[[100.0, 1.0, 1.0]]]]).double()
    assert combiner.weights.min() > 0.3
    assert abs(combiner(points, points[..., 0, 0]).item() - 1) < 0.01
