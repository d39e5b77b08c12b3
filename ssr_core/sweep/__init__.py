"""Sweeps: from a config to cells, jobs, stored results and tables. Private."""
