"""Turn a shipped function's source, loops and all, into obligations. All of it is trusted."""
