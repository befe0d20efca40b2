"""PSS/E power flow data: RAW files of versions 32 to 35, and RAWX."""
