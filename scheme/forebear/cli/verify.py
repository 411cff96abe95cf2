"""`forebear verify` is the gate's own."""

from forebear_proofs.gate.command import verify

__all__ = ["verify"]
