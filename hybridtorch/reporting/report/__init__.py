"""report.html: one self-contained file that opens offline."""

from hybridtorch.reporting.report.page import write_compare_report, write_train_report

__all__ = ["write_compare_report", "write_train_report"]
