"""Contracts and invariants for the loops that every scheme shares."""
