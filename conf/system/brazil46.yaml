# South Brazilian system, with redispatch
defaults: [file, _self_]
name: brazil46
bundled: brazil46
cost_unit: million US$
