"""Trusted: turn shipped code, loops and all, into verification conditions."""
