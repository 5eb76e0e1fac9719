"""The one reader of time series: any table's layout, dates, clock and columns."""
