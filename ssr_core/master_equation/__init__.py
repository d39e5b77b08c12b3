"""The master equation of a small model, in a truncated state space. Private."""
