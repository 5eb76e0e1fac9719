"""Pricing of sites, as in column generation: a site enters the master once its duals show that it pays."""
