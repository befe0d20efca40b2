# What `tnep tune` may try.
noise: { low: 0.0, high: 1.5 }
