"""A map against truth: its scores, a picture of its errors, and the rules behind them."""
