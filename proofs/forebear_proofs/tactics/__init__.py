"""Faster ways to ask a solver, and what people read of its work. `--recheck` trusts none of it."""
