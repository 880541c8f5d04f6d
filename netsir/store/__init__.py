"""The data folder: an append-only record, and the DuckDB file that is published from it."""
