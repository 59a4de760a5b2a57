"""The vocabulary that every layer shares: observations and their versions, histories, and forecasts."""
