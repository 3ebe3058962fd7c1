"""This package starts Dask and runs tasks on it. It knows nothing of antennas."""
