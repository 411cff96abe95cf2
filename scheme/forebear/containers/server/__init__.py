"""Repair a table on a PostgreSQL or MySQL server: in a transaction, or by a script for review."""
