"""Where a run happens: the output folder, worker processes on this machine, and Dask."""
