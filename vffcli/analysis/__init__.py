"""From measured data to figures: spectral lines from a time series, channels from counts."""
