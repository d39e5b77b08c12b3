"""The paper's approximations. Private."""
