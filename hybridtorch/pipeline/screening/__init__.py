"""The first layer of the pipeline: it keeps bad measurements from everything after it.

`limits` learns what each column can do, `marks` finds the values that break those limits, and
`layer` applies the marks to a series and its covariates.
"""

from hybridtorch.pipeline.screening.layer import CONTEXT, out_of_range, recent_level, screened
from hybridtorch.pipeline.screening.limits import covariate_limits, learn_limits
from hybridtorch.pipeline.screening.marks import implausible, rough_limits

__all__ = [
    "CONTEXT",
    "covariate_limits",
    "implausible",
    "learn_limits",
    "out_of_range",
    "recent_level",
    "rough_limits",
    "screened",
]
