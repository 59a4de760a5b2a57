"""A forecast in words and on one page, for a manager."""
