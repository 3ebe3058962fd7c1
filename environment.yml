# The same dependencies as pyproject.toml; a test keeps the two in step.
name: dishsweep
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - pip
  - clarabel>=0.11
  - contourpy>=1.2.1
  - cryptography>=42
  - dask>=2025.1
  - dask-jobqueue>=0.9
  - distributed>=2025.1
  - jinja2>=3.1
  - matplotlib>=3.9
  - numpy>=2.0
  - pandas>=2.2.2
  - pillow>=10.1
  - plotly>=6.0
  - psutil>=5.9.4
  - pydantic>=2.9
  - pyproj>=3.6.1
  - pyyaml>=6.0
  - rich>=13.7
  - scikit-rf>=1.5
  - scipy>=1.15
  - shapely>=2.0.6
  - snakemake>=9.10
  - threadpoolctl>=3.5
  - typer>=0.17.5
  - xarray>=2025.6
  - zarr>=3.1.3
  - pip:
      - --editable .
