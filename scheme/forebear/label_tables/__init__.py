"""Label tables: the stored form of a labeling. docs/tables.md defines the format."""
