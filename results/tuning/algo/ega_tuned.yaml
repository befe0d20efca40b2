# Made by tnep tune algo=ga,cbga,ega,ega_plus system=brazil46,colombia93 --trials 21 --out results/tuning
name: ega_tuned
function: tnep.search.genetic.steady_state.steady_state
population: 8
tournament: 6
mutation_rate: 0.413
start: vgs
density: null
improvement: full
min_distance: 3
noise: 0.349
stall: 5000
max_iterations: null
max_lps: null
max_seconds: null
