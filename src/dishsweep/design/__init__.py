"""This package turns a config into antennas, planes and hashes. It refuses what is impossible or too large."""
