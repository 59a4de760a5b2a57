"""The default forecaster: candidates, and the stages that combine them by their hindcasts."""
