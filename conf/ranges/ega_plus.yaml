# What `tnep tune` may try.
population: { low: 1, high: 60, log: true }
novelty: { low: 0.003, high: 0.2, log: true }
fatigue: { low: 0.005, high: 0.3, log: true }
recombination_rate: { low: 0.0, high: 1.0 }
tries: { low: 1, high: 16, log: true }
ruin: { low: 0.0, high: 0.8 }
noise: { low: 0.1, high: 1.5 }
by_duals: { low: 0.0, high: 1.0 }
markup: { low: 1.0, high: 300.0, log: true }
