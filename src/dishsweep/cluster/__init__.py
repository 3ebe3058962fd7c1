"""Starting Dask and running tasks. It knows nothing of antennas."""
