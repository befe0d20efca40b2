# Garver's system, with redispatch
defaults: [file, _self_]
name: garver6
bundled: garver6
cost_unit: thousand US$
