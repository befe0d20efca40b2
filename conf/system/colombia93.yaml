# Colombian system in 2012
defaults: [file, _self_]
name: colombia93
bundled: colombia93
cost_unit: million US$
tolerance_mw: 1.0 # the paper's plans shed 0.4 MW
