"""The quantile network behind `learned` and `auto`: its inputs, its weights and its forward pass, in NumPy alone."""
