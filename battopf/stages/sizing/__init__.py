"""The stages of sizing for a year: choose the fleet, backtest it in batches, and draw the page."""
