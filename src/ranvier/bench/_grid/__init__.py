"""``ranvier bench --grid``: every kernel at random shapes, against the fastest installed peer."""
