"""Models of one asset and of several."""
