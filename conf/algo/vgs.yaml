# The Villasana-Garver-Salon constructive heuristic alone.
name: vgs
function: tnep.search.genetic.vgs.vgs
noise: 0.0 # standard deviation of the log-normal noise on costs; at 0 the seed has no effect
prune: true # then remove or defer the circuits that are not needed
max_lps: null
max_seconds: null
