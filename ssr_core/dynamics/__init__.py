"""Paths through time: exact, by an SDE, or deterministic. Private."""
