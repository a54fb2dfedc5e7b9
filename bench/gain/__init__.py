"""Scripts that measure coding gain."""
