algo: { by_duals: 0.0 }
