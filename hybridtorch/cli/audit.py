"""Check by experiment that a model never sees the future. It exits with 1 if the model does.

The data is changed after several cut points: no earlier forecast may move. The test span is
changed: the fitted model must stay the same.

  hybridtorch audit model=zhang decomposition=emd
  hybridtorch audit model=zhang decomposition=emd protocol=lookahead
"""

from typing import Any

from hybridtorch.cli.terminal import say


def run(config: dict[str, Any]) -> int:
    from hybridtorch.jobs.auditing import audit

    result = audit(config, say)
    say(f"\n{result}")
    if config["out"]:
        say(f"\nWrote the evidence to {config['out']}")
    return 0 if result.causal else 1
