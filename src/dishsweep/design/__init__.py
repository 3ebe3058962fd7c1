"""What a config means: its antennas, planes and keys, what is impossible in it, and the size of the job."""
