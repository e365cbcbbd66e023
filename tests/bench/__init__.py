"""Measures srpm beside its rivals, on the host's own kernel over veth."""
