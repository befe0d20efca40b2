algo: { ruin: 0.0 }
