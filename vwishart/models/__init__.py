"""Models of rates, credit and volatility."""
