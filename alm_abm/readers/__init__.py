"""Readers of the tables that users bring: one general reader, and one module a kind of file."""
