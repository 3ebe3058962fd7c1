if __name__ == "__main__":
    from dishsweep.pipeline import aggregate
    from dishsweep.pipeline.job import run_job

    run_job(aggregate.run, snakemake)
