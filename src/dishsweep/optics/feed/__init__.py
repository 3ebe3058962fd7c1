"""These modules describe the array as a whole: its layouts, its ports, and the channels that join them."""
