"""Wind history → each site's output, as a fraction of its capacity."""
