"""Plans run through sampled and real errors, and how often they break."""
