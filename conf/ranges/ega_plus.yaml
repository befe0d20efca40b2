# What `tnep tune` may try.
population: { low: 1, high: 30, log: true }
restart_rate: { low: 0.01, high: 0.5, log: true }
recombination_rate: { low: 0.0, high: 1.0 }
tries: { low: 1, high: 30, log: true }
ruin: { low: 0.0, high: 0.8 }
noise: { low: 0.1, high: 1.5 }
by_duals: { low: 0.0, high: 1.0 }
