# The paper's enhanced genetic algorithm.
name: ega
function: tnep.search.genetic.steady_state.steady_state
population: null # null gives 50, or 100 from 100 corridors up, or 130 with several stages
tournament: 3
mutation_rate: 1.0 # chance that one circuit is added or removed in a stage
start: vgs # built by VGS (4.6); random: random plans (2.2); repaired: the same made feasible (5.3)
density: null # chance of each circuit (up to 3 per corridor) in a random plan; null: uniform
improvement: full # repair, then prune; repair: no pruning
min_distance: 2 # entries in which an offspring must differ from every member
noise: 0.5 # standard deviation of the log-normal noise on costs in VGS
stall: 5000 # stop after this many offspring without a cheaper plan
max_iterations: null
max_lps: null
max_seconds: null
