"""Claims that are checked by running the code: on every small case, on large ones, or at random."""
