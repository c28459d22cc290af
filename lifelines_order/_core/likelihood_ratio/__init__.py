"""The likelihood ratio order of two samples."""
