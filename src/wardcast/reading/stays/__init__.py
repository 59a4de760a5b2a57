"""Tables with a row for each stay, which are read as counts."""
