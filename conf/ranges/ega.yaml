# What `tnep tune` may try. The start and the improvement make it the EGA, and stay.
population: { low: 5, high: 200, log: true }
tournament: { low: 1, high: 6 }
mutation_rate: { low: 0.1, high: 1.0 }
noise: { low: 0.1, high: 1.5 }
min_distance: { low: 2, high: 5 }
