"""The work behind those commands of `dishsweep.cli` that are more than a call."""
