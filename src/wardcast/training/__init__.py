"""Training the `learned` forecaster on simulated outbreaks: `python -m wardcast.training`."""
