"""MATPOWER and PowerModels cases, in .m and .mat files."""
