"""From a sample to a risk table, with every rule about which times and groups count."""
