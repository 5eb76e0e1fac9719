"""Wind history to forecast, Weibull fits and a calibrated uncertainty set."""
