"""The paper's analysis, done for any model: its assumptions, numbers and formulas. Private."""
