"""One home for each place where a table is kept: write to it, read it back, and compare."""
