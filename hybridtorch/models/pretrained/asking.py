"""Putting questions to the Chronos-2 network: in batches, and never the same one twice."""

import math
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from itertools import islice
from threading import Lock
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import torch
from torch import Tensor
from torch.nn import functional

_POINTS_AT_ONCE, _QUESTIONS_AT_ONCE = 16_384, 256
_NUMBERS_KEPT = 8_000_000

# A fit asks at the same origins for its weights, its validation and its quantiles.
_answers: WeakKeyDictionary[Any, OrderedDict[bytes, Tensor]] = WeakKeyDictionary()
_turn = Lock()


class Question(NamedTuple):
    """One origin of one series.

    Attributes:
        history: [V, L], the target and then its covariates.
        outlook: [V, H], their coming values; NaN for those that are not known.
    """

    history: Tensor
    outlook: Tensor

    def key(self) -> bytes:
        digest = blake2b(str([part.shape for part in self]).encode())
        for part in self:
            digest.update(part.double().cpu().numpy().tobytes())
        return digest.digest()


def answers(network: Any, questions: Iterable[Question]) -> Iterator[Tensor]:
    """Yield the target's quantiles [H, K] for each question, in float64."""
    waiting = iter(questions)
    while some := list(islice(waiting, _QUESTIONS_AT_ONCE)):
        keys = [question.key() for question in some]
        with _turn:
            known = _answers.setdefault(network, OrderedDict())
            fresh = {key: q for key, q in zip(keys, some, strict=True) if key not in known}
            size = max(_POINTS_AT_ONCE // max(q.history.numel() for q in some), 1)
            for first in range(0, len(fresh), size):
                batch = list(fresh)[first : first + size]
                known.update(zip(batch, _ask(network, [fresh[key] for key in batch]), strict=True))
            found = [known[key] for key in keys]
            while len(known) * found[0].numel() > _NUMBERS_KEPT:
                known.popitem(last=False)
        yield from found


@torch.no_grad()
def _ask(network: Any, questions: list[Question]) -> Tensor:
    """Return [N, H, K]."""
    length = max(question.history.shape[1] for question in questions)
    history = torch.stack(
        [
            functional.pad(q.history, (length - q.history.shape[1], 0), value=math.nan)
            for q in questions
        ]
    ).double()
    outlook = torch.stack([question.outlook for question in questions]).double()
    count, variates, horizon = outlook.shape
    # The network standardises too, but in float32, where a high level would drown the changes.
    last = history[..., -1:]
    unit = (history - last).abs().nanmean(2, keepdim=True)
    history, outlook = ((x - last) / unit.clamp(min=1e-300) for x in (history, outlook))
    patch = network.chronos_config.output_patch_size
    outlook = functional.pad(outlook, (0, -horizon % patch), value=math.nan)
    with torch.device(history.device):
        result = network(
            context=history.flatten(0, 1).float(),
            future_covariates=outlook.flatten(0, 1).float(),
            group_ids=torch.arange(count).repeat_interleave(variates),
            num_output_patches=outlook.shape[2] // patch,
        )
    quantiles = result.quantile_preds[::variates, :, :horizon].mT.sort().values
    return last[:, :1] + unit[:, :1] * quantiles
