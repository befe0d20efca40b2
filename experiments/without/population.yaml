algo: { population: 1 }
