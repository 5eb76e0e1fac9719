"""What a search found, as prices, a diagnosis and tables."""
