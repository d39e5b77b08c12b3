"""Invasion probabilities and their uncertainty. Private."""
