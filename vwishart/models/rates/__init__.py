"""The quadratic short rate model."""
