"""The leak audit: change the future, and see whether anything earlier moves."""

from hybridtorch.auditing.checks import audit, audit_forecasts
from hybridtorch.auditing.result import Audit

__all__ = ["Audit", "audit", "audit_forecasts"]
