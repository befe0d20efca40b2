"""Reports on studies: statistics, figures, tables and the comparison with the paper."""
