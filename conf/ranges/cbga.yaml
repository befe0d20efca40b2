# What `tnep tune` may try. The uniform start and plain diversity make it the CBGA, and stay.
population: { low: 5, high: 200, log: true }
tournament: { low: 1, high: 6 }
mutation_rate: { low: 0.1, high: 1.0 }
noise: { low: 0.1, high: 1.5 }
