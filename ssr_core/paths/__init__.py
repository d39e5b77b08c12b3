"""Paths through time, by any method, and their snapshots. Private."""
