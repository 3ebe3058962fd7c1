"""This package plans a run and holds its stages. Both `dishsweep.run` and the Snakemake rules call them."""
