"""Pages that open offline: the study's report, and the pieces that other pages share with it."""
