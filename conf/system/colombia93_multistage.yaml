# Colombian system in three stages; the 2005 and 2009 bus data are model-reconstructed
defaults: [file, _self_]
name: colombia93_multistage
bundled: colombia93_multistage
cost_unit: million US$
tolerance_mw: 1.0 # the paper's plans shed 0.4 MW
