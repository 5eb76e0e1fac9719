"""Other tools' grids, turned into MATPOWER's matrices so that one reader checks them all."""
