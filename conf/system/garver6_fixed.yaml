# Garver's system, generation fixed
defaults: [file, _self_]
name: garver6_fixed
bundled: garver6_fixed
cost_unit: thousand US$
