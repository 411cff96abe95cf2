"""SQLite. Every statement that changes a row is made here."""
