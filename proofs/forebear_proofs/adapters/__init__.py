"""Claims about a user's own class, program or SQL, as docs/your-scheme.md describes them.

The process that runs a user's code imports this package, so it imports nothing.
"""
