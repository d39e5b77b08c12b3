"""The master equation of a small well-mixed model, on a truncated state space. Private."""
