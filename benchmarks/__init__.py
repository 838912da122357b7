"""Comparisons with other ways to survive a failure. docs/performance.md gives their results."""
