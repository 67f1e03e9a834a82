"""One self-contained page about a recording (docs/report.md)."""

from stream.report.write import write_report

__all__ = ["write_report"]
