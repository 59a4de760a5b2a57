"""Where a table keeps its dates, its series, its versions and its variables."""
