# South Brazilian system, generation fixed
defaults: [file, _self_]
name: brazil46_fixed
bundled: brazil46_fixed
cost_unit: million US$
