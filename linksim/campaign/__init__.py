"""Running points to their goals: batches, stopping, seeds, and local or Dask execution."""
