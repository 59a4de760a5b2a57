"""Asking models for forecasts at many origins, each from a history that ends there."""
