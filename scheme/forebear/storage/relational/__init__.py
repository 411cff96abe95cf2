"""What SQLite, PostgreSQL and MySQL have in common: reading, keyed edits, and reading back."""
