"""Tables from N-body boxes: reading, measuring and combining."""
