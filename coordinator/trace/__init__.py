"""The record of a run: its writer, its reader and its replay. docs/trace.md has the format."""
