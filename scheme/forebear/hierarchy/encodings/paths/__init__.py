"""A column of paths: of ids, names or numbers, with or without the node itself."""
