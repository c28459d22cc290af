"""The hazard order and the log-rank family."""
