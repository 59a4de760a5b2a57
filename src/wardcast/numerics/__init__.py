"""Numerical machinery that the forecasters share."""
