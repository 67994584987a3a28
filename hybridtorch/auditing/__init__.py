"""The leak audit: change the future, and see whether anything earlier moves."""

from hybridtorch.auditing.result import Audit
from hybridtorch.auditing.trials import audit, audit_forecasts

__all__ = ["Audit", "audit", "audit_forecasts"]
