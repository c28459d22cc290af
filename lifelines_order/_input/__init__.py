"""The one layer that checks what users pass in, and turns it into arrays."""
