"""Replays and pictures of a trace, and the shape editor. docs/viewer.md is their manual."""
