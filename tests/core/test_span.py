import pytest
import torch

from hybridtorch.core.span import Span


def panel(offsets, lengths):
    observed = torch.arange(max(lengths)) < torch.tensor(lengths)[:, None]
    clock = torch.arange(max(lengths)) + torch.tensor(offsets)[:, None]
    return Span.of(clock.double(), 3, observed=observed, offsets=offsets)  # y is the time itself


@pytest.mark.parametrize(
    ("offsets", "lengths"),
    [((0, 0), [200, 100]), ((0, 150), [200, 50]), ((0, 190, 20), [200, 10, 30])],
)
def test_no_time_is_both_learnt_and_held_out(offsets, lengths):
    span = panel(offsets, lengths)
    head, held_out = span.split()
    assert head.y[head.observed].max() + 1 == span.target[span.mask() & held_out].min()
    assert head.observed.sum() / span.observed.sum() == pytest.approx(0.8, abs=0.02)
    inner, held_out = head.split()
    assert inner.y[inner.observed].max() < head.target[head.mask() & held_out].min()


def test_series_of_one_span_are_cut_where_each_would_be_alone():
    span = panel((5, 5), [103, 103])
    together, alone = span.split(), Span.of(span.y, 3).split()
    assert torch.equal(together[0].y, alone[0].y) and torch.equal(together[1], alone[1])


def test_rows_come_in_the_order_of_the_clock():
    span = panel((7, 0), [10, 12])
    times = span.y[span.in_time_order(span.observed)]
    assert times.tolist() == sorted([*range(7, 17), *range(12)])
