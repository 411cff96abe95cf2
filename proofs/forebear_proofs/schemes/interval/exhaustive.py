"""What the exhaustive claims try and demand of `interval`, beyond right answers."""

from forebear_proofs.checks.exhaustive.variants import SchemeChecks

CHECKS = SchemeChecks()
