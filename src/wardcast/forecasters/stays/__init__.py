"""Forecasting beds from the patients who are in them, and from those still to come."""
