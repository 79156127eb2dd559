"""What the Snakemake workflow plans with, and what its jobs run."""
