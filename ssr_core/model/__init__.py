"""Reaction networks, their rate expressions and files, and lattices. Private."""
