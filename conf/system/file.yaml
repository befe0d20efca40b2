# Your own network: system=file system.path=... Every other system starts from these defaults.
name: null # default: the file's name
path: null # tables, a MATPOWER case, another tool's file, or pglib:CASE
bundled: null # the tables that ship with tnep, used where there is no path
cost_unit: "" # default: the one in the cost column's header
tolerance_mw: 0.001 # a stage may shed this much

max_new: null # if set, the most new circuits on every candidate corridor
# A file with a table of more candidates; or status_0: rows out of service may be built; or
# duplicate: existing branches may also be doubled (twice, unless max_new is set)
candidates: listed
cost_rule: reactance # cost of a duplicate. reactance: 1 + 100|x|; capacity: MW/100; unit: 1
demand_scale: 1.0 # one factor, or a list with one a stage
generation_scale: 1.0 # the same, for minimum and maximum generation
ignore_gen_min: false
min_reactance_pu: 0.0 # reactances smaller than this in size are raised to it
derating: [] # pairs of a corridor's number and a factor on its rating, as in [[3, 0.9]]

years: null # makes these stages out of a system that has one
discount_rate: 0.1 # a stage with a year weighs (1 - rate) ** (year - base_year)
base_year: null # default: the first stage's year

objective: investment # total: investment and the cost of operation, from the units' cost_per_mwh
operating_years: 1.0 # that a stage stands for, discounted to its start; or a list with one a stage
money_per_cost_unit: 1.0e+6 # how much of the money of cost_per_mwh one unit of cost is
shedding_price: null # per MWh, at which the intact network may shed
cost_segments: 10 # the straight pieces that stand for a quadratic cost

security: none # n-1: also survive the loss of any one circuit
redispatch: true # false: one dispatch must hold before and after each of those outages
generator_outages: false # also survive the loss of any one unit, with redispatch
emergency_rating: 1.0 # factor on the capacities after an outage, from 1 up; or rate_b or rate_c
outages: null # only these corridors: row numbers, or pairs such as 2-6; default: all
skip_outages: [] # not these
skip_radial: false # nor those that split the existing network

tables: {} # your names for them, as in system.tables.buses=Nodes
columns: {} # the same, as in 'system.columns.demand_mw="MW Load"'
ignore: [] # files, sheets, columns or fields to go on without
encoding: null # of text files without a byte-order mark; default: UTF-8, else Windows-1252
decimal: null # point or comma, where a table's numbers leave it open
