# Figures printed in Gallego, Rider, Lavorato and Padilha-Feltrin (2012). Only the report and the
# tests read this file. Costs are in million US$; a circuit is written once for each one built.
brazil46:
  section: "5.1"
  cost: 72.870
  plan: [2-5 5-6 5-6 13-20 20-21 20-21 20-23 42-43 46-6]
  lps: 600
  seconds: 1.6
colombia93:
  section: "5.2"
  cost: 560.002
  plan:
    - 43-88 43-88 15-18 30-65 30-72 55-57 55-84 56-57 55-62 27-29 29-64 50-54 62-73 54-56 72-73
      19-82 19-82 82-85 68-86
  shed_mw: 0.38
  runs_at_best: 20
  lps: 4302
  seconds: 16
colombia93_multistage:
  section: "5.3"
  cost: 491.0122
  plan: &best
    - 57-81 57-81 55-57 55-62 45-81 82-85
    - 27-29 62-73 72-73 19-82
    - 43-88 43-88 15-18 30-65 30-72 55-84 29-64 19-82 68-86
  shed_mw: 0.4123
  runs_at_best: 14
  worst_run: 500.423
  lps: 47520
  seconds: 160
cbga:
  colombia93: { cost: 560.002, lps: 68441, seconds: 247.2 }
  colombia93_multistage: { cost: 500.423, lps: 101166, seconds: 282.6 }
table_1:
  - name: "[29]"
    cost: 514.356716
    stage_cost: [316.440000, 122.011272, 75.905444]
    shed_mw: [0, 0, 0]
    plan:
      - 56-81 55-57 56-57 55-62 45-81 82-85
      - 56-57 27-29 62-73 72-73 19-82
      - 43-88 43-88 15-18 30-65 30-72 55-84 29-64 19-82 68-86
  - name: "[22]"
    cost: 503.717434
    stage_cost: [338.744000, 76.362750, 88.610684]
    shed_mw: [0, 0, 0]
    plan:
      - 57-81 57-81 55-57 55-62 45-81 82-85
      - 27-29 62-73 72-73 19-82
      - 52-88 15-18 55-84 55-62 29-31 29-64 68-86
  - name: "[38]"
    cost: 505.802470
    stage_cost: [338.744000, 76.362750, 90.695720]
    shed_mw: [0, 0, 0]
    plan:
      - 57-81 57-81 55-57 55-62 45-81 82-85
      - 27-29 62-73 72-73 19-82
      - 52-88 15-18 55-84 55-62 29-31 29-64 29-64 68-86
  - name: Paper's best
    cost: 491.012200
    stage_cost: [338.744000, 76.362750, 75.905444]
    shed_mw: [0, 0, 0.4123]
    plan: *best
  - name: Paper's worst
    cost: 498.511200
    stage_cost: [352.014000, 66.688920, 79.808140]
    shed_mw: [0, 0, 0]
    plan:
      - 57-81 57-81 55-57 55-62 19-82 82-85
      - 27-29 62-73 72-73
      - 43-88 43-88 15-18 30-65 30-65 55-84 29-64 19-82 68-86
