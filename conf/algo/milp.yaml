# The disjunctive model on HiGHS: a plan and a proved lower bound.
name: milp
function: tnep.search.exact.milp.milp
warm_start: false # start from the plan of ega_plus
gap: 0.0 # stop once the cost is within this share of the bound
max_iterations: null # branch-and-bound nodes
max_lps: null
max_seconds: 600.0
