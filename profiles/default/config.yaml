# Snakemake reads this profile by itself, because it lies beside the Snakefile.
# dishsweep locks the results folder itself, with a lock that ends with the process, and decides what is stale
# from hashes. Snakemake's own lock and records would only stop a run that follows a kill.
nolock: true
rerun-incomplete: true
rerun-triggers: mtime
scheduler: greedy
# A rule hands its work to Dask and waits, so it runs in a thread. A process of its own would cost seconds to start.
force-use-threads: true
