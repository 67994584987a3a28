import torch

from hybridtorch.models.weather.committee import Committee


def test_honest_forecasts_know_nothing_of_their_own_rows():
    torch.manual_seed(0)
    x, noise, time = torch.randn(200, 30), torch.randn(200, 1), torch.arange(200)
    committee = Committee(4, [30, 32, 1], 200, x)
    committee.fit(x, time, lambda outputs, rows: (outputs - noise[rows]).square().mean(), 60)
    learnt, honest = (
        torch.corrcoef(torch.cat([committee(x, at), noise], 1).t())[0, 1] for at in (None, time)
    )
    assert learnt > 0.8 and honest.abs() < 0.25
