"""A column of paths: of ids, names or numbers, with or without the node itself."""

from forebear.hierarchy.paths.finding import find

__all__ = ["find"]
