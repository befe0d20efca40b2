# The Chu-Beasley genetic algorithm: ega with another start and diversity.
name: cbga
function: tnep.search.genetic.steady_state.steady_state
population: null # default: 50; from 100 corridors 100; with several stages 130
tournament: 3
mutation_rate: 1.0 # chance that a stage gains or loses one circuit
start: random # only evaluated (2.2); repaired: then made feasible (5.3); vgs (4.6)
density: null # chance of each circuit, up to three a corridor, in a random plan; default: uniform
improvement: full # repair, then prune; repair: no pruning
min_distance: 1 # entries in which an offspring must differ from every member
noise: 0.5 # sigma of the log-normal noise on costs in VGS
stall: 5000 # offspring without a cheaper plan
max_iterations: null
max_lps: null
max_seconds: null
