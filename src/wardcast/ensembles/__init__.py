"""Forecasters built from other forecasters: ensembles, and calibration."""
