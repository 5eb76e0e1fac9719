"""History → the forecast, Weibull fits, a calibrated set and held-out days."""
