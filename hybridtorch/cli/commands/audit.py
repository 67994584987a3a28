"""Check by experiment that a model never sees the future. It exits with 1 if the model does.

The data is changed after several cut points: no earlier forecast may move. The test span is
changed: the fitted model must stay the same.

  hybridtorch audit model=zhang decomposition=emd
  hybridtorch audit model=zhang decomposition=emd protocol=lookahead
"""

from dataclasses import dataclass

from hybridtorch.cli.config.keys import key
from hybridtorch.cli.config.sections import Blueprint, Data, Part, plan_field
from hybridtorch.cli.runs.folder import output_file
from hybridtorch.cli.runs.source import read_source
from hybridtorch.cli.terminal import say
from hybridtorch.core.progress import show_progress
from hybridtorch.errors import check_count
from hybridtorch.options import Plan


@dataclass(frozen=True)
class Keys:
    data: Data = Data.field("la_haute_borne", future=True)
    model: Part = Part.field("model", "auto")
    forecaster: Blueprint = Blueprint.field(without=["alias", "bands"])
    plan: Plan = plan_field("test")
    cuts: int = key(4, "The points of the test span after which the data is changed.", check_count)
    out: str | None = key(None, "A CSV file for the evidence.")


def run(keys: Keys) -> int:
    from hybridtorch.data import write_csv

    if keys.out:
        output_file(keys.out, keys.data.path, keys.data.future["path"])
    source = read_source(keys.data)
    say(source.reading.short())

    from hybridtorch.auditing import audit
    from hybridtorch.forecaster import Forecaster

    with show_progress():
        forecaster = Forecaster(keys.model.build(), **keys.forecaster.arguments(source.data))
        result = audit(forecaster, source.panel, test=keys.plan.test, cuts=keys.cuts)
    say(f"\n{result}")
    if keys.out:
        write_csv(result.evidence, keys.out)
        say(f"\nWrote the evidence to {keys.out}")
    return 0 if result.causal else 1
