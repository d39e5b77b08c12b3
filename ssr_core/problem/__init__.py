"""Questions about a model: where it lives, how a run starts, and when it stops. Private."""
