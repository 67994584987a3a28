"""One regression for all leads, from features of the origin and of the target."""

from hybridtorch.models.direct.model import Direct

__all__ = ["Direct"]
