# Made by tnep tune algo=ga,cbga,ega,ega_plus system=brazil46,colombia93 --trials 21 --out results/tuning
name: cbga_tuned
function: tnep.search.genetic.steady_state.steady_state
population: 7
tournament: 4
mutation_rate: 0.972
start: random
density: null
improvement: full
min_distance: 1
noise: 0.464
stall: 5000
max_iterations: null
max_lps: null
max_seconds: null
