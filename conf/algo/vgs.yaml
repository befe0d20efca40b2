# The Villasana-Garver-Salon constructive heuristic alone.
name: vgs
function: tnep.search.genetic.vgs.vgs
noise: 0.0 # sigma of the log-normal noise on costs; at 0 the seed does not matter
prune: true # then remove or defer what is not needed
max_lps: null
max_seconds: null
