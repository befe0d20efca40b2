# IEEE Reliability Test System
defaults: [file, _self_]
name: ieee24
bundled: ieee24
cost_unit: million US$
