"""Mixed-effects curves across locations. This file imports nothing, so that `validity` loads with NumPy alone."""
