"""Asking models for forecasts at many origins, each from a history that ends there."""

from wardcast.backtesting.latest import forecast_latest

__all__ = ["forecast_latest"]
