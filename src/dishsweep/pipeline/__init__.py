"""The stages that the Snakemake rules call, and the Dask cluster that they share their work over."""
