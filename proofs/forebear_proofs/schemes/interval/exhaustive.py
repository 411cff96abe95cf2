"""What the exhaustive claims try and demand of `interval`, beyond right answers."""

from __future__ import annotations

from forebear_proofs.checks.exhaustive.variants import SchemeChecks

CHECKS = SchemeChecks()
