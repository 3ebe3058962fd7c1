if __name__ == "__main__":
    from dishsweep.pipeline import basis
    from dishsweep.pipeline.job import run_job

    run_job(basis.run, snakemake)
