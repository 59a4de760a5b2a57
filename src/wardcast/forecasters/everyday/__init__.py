"""A forecaster for load that returns to a level, and follows the weekday, the holidays and the season."""
