"""PyPSA networks, in memory or in netCDF, Excel and CSV files."""
