# The traditional genetic algorithm.
name: ga
function: tnep.search.genetic.ga.ga
population: null # null gives 50, or 100 from 100 corridors up, or 130 with several stages
selection: tournament # or proportional
tournament: 3
scaling: 2.0 # the best member's expected offspring under proportional selection
recombination_rate: 0.9
mutation_rate: 1.0 # chance that one circuit is added or removed in a stage
elite: 2 # members that pass on unchanged
density: 0.1 # chance of each circuit, up to 3 per corridor, in a random plan
penalty: 100.0 # each MW of load shedding costs this many times the mean candidate's cost per MW
stall: 500 # stop after this many generations without a cheaper feasible plan
max_iterations: null
max_lps: null
max_seconds: null
