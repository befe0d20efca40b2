algo: { markup: 1.0 }
