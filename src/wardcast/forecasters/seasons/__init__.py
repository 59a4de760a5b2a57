"""What follows the next few weeks, as far as earlier seasons, other sites and simulated seasons tell."""
