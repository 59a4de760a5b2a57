"""Simulated outbreaks: suites of scenarios, the engines that run them, observation noise and suite design."""
