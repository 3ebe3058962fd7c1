"""These modules describe the dish: its surface, its errors, the shadow on it, and the nodes that sample it."""
