"""These modules describe waves, directions, polarization and sampled far fields."""
