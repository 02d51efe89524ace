# The libraries that supercohort needs. Install the package itself into it with `pip install .`
name: supercohort
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11
  - pip
  - fastexcel >=0.14
  - filelock >=3.16
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - numpy >=2.0
  - pandas >=2.2.2
  - platformdirs >=4.3
  - polars >=2.0
  - pyarrow >=18
  - pydantic >=2.11
  - pyreadstat >=1.3.1
  - pyyaml >=6.0
  - rdata >=1.0
  - rich >=13.9
  - scipy >=1.15
  - snakemake >=9.27,<10
  - snakemake-executor-plugin-slurm >=2.8
  - statsmodels >=0.14.4
  - threadpoolctl >=3.5
  - typer >=0.16
  - xlsxwriter >=3.2.1
