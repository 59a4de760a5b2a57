"""The forecasters, one family a file."""
