"""Measurements of speed, memory and right answers; see docs/performance.md."""
