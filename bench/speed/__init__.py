"""Scripts that measure speed."""
