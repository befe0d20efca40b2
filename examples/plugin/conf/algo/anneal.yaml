name: anneal
function: annealing.anneal
temperature: 0.01
stall: 500
max_seconds: null
