"""Planted bugs, which show that the gate can fail. Run `python -m tests.mutation.planted`."""
