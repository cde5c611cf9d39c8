"""Running replications elsewhere: in child processes, on an executor, or on a Dask cluster."""
