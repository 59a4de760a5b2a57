"""From a variable's cells to its values on regular steps, with their versions."""
