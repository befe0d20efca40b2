algo: { noise: 0.0 }
