# What `tnep tune` may try.
population: { low: 10, high: 300, log: true }
tournament: { low: 2, high: 6 }
recombination_rate: { low: 0.3, high: 1.0 }
mutation_rate: { low: 0.1, high: 1.0 }
density: { low: 0.01, high: 0.5, log: true }
penalty: { low: 1.0, high: 1000.0, log: true }
