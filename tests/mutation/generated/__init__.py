"""Mutants that no one chose: every small edit to the trusted code, against its tests."""
