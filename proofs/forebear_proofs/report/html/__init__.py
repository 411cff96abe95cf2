"""The gate's report as one HTML page, with no scripts and nothing to fetch."""

from forebear_proofs.report.html.document import render

__all__ = ["render"]
