import torch

from hybridtorch.training.rows import Folds


def test_no_member_learns_a_time_from_one_series_and_is_judged_on_it_in_another():
    time = torch.cat([torch.arange(300), torch.arange(25, 325)])
    folds = Folds(time, 4, 0.1, torch.arange(600) // 300)
    learnt, judged = (time[folds.draw(8, 500, held_out)].flatten(1) for held_out in (False, True))
    for own, kept in zip(learnt, judged, strict=True):
        assert 20 < len(kept.unique()) < 50 and not torch.isin(own, kept).any()
