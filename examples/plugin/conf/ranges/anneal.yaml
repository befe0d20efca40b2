temperature: { low: 0.001, high: 0.3, log: true }
