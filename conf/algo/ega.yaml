# The paper's enhanced genetic algorithm.
name: ega
function: tnep.search.genetic.steady_state.steady_state
population: null # default: 50; from 100 corridors 100; with several stages 130
tournament: 3
mutation_rate: 1.0 # chance that a stage gains or loses one circuit
start: vgs # built from nothing (4.6); repaired: random plans made feasible (5.3); random (2.2)
density: null # chance of each circuit, up to three a corridor, in a random plan; default: uniform
improvement: full # repair, then prune; repair: no pruning
min_distance: 2 # entries in which an offspring must differ from every member
noise: 0.5 # sigma of the log-normal noise on costs in VGS
stall: 5000 # offspring without a cheaper plan
max_iterations: null
max_lps: null
max_seconds: null
