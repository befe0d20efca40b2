algo: { recombination_rate: 0.0 }
