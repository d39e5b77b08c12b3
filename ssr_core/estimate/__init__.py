"""Invasion probabilities, comparisons and critical values, by any method. Private."""
