# Each stage as one SLURM job, with a local Dask cluster on its node:
#     snakemake --profile workflow/profiles/slurm --configfile my.yaml
# Needs the `slurm` extra. Add slurm_partition and slurm_account to default-resources if your site asks for them.
executor: slurm
jobs: 8
cores: 64
latency-wait: 30
slurm-status-command: squeue  # works without an accounting database; use sacct if MinJobAge is under 120 s
default-resources:
  runtime: 240
set-threads:
  compute_basis: 8
  synthesize: 8
  refine: 8
  aggregate: 1
  plot_trade: 2
  plot_beams: 2
