"""Run the claims, compare them with the lock, and report."""
