"""The charts. `wardcast.charts` lists the public ones."""
