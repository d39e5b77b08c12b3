"""Tables in, pictures out. Private."""
