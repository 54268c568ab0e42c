"""Stage 4: the results become a table, netCDF files and figures."""
