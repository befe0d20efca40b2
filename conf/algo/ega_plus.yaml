# tnep's own heuristic, for real work: a diverse population of local optima, and detours from them.
name: ega_plus
function: tnep.search.plus.ega_plus.ega_plus
population: 30 # the maximum number of members
novelty: 0.02 # share of a member's investment that must lie outside the cheaper members' range
fatigue: 0.08 # share added to a parent's cost once it has had one offspring per built corridor
patience: 60 # generations without an improvement, after which a new population starts
restart_rate: 0.005 # share of offspring built from nothing
recombination_rate: 1.0 # chance that the best plan tries the regions where an offspring saves
detour_rate: 1.0 # share of the other offspring that avoid one corridor; the rest are polished
detour_ruin: 0.75 # chance that a detour also removes a nearby circuit (repeated)
tries: 4 # ruin-and-recreate moves on each corridor that has changed
ruin: 0.35 # chance that a move also removes a nearby circuit (repeated)
noise: 0.5 # mean standard deviation of the log-normal noise on costs
by_duals: 0.9 # chance that a repair step picks a circuit by its flow relief at the LP's duals
markup: 150.0 # factor on the LP's price of a flow that a real circuit would not draw
inertia: 0.0002 # redispatch penalty in the first local search; a typical candidate's price is 0.2
remember_lps: true # keep the substitutes that an LP named, so that a removal needs a quicker check
remember_removals: true # retry a failed removal only once a substitute has been added
stall: 300 # stop after this many generations without a cheaper plan
max_iterations: null
max_lps: null
max_seconds: null
