"""The paper's models, each a model file with its closed forms beside it."""
