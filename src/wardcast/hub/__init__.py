"""Forecast hubs that follow the hubverse standard: write submissions, check them, and rank a hub's models."""

from wardcast.hub.ranking import HubRun, score
from wardcast.hub.replay import forecast
from wardcast.hub.validation import validate

__all__ = ["HubRun", "forecast", "score", "validate"]
