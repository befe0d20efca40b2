algo: { restart_rate: 0.0 }
