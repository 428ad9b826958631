"""Which levels stand on a scale, and in which order."""
