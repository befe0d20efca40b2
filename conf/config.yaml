defaults:
  - system: colombia93
  - algo: ega
  - override hydra/launcher: actors
  - override hydra/sweeper: grid
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
  - _self_

seed: 0
study: null # the MLflow experiment; default: the system's name
store: results/store # run files, mlflow.db and its artifacts
fresh: false # run again even if the store has this run

ray:
  address: null # an existing cluster; default: RAY_ADDRESS, else a private Ray on this machine
  actors: null # the most; default: one a core and, on a cluster, what the sweep can use
  tries: 3 # a run that raises or crashes this often is given up

mlflow:
  tracking_uri: null # default: MLFLOW_TRACKING_URI, else mlflow.db in the store
  later: false # only write run files; `tnep ui` or the next run logs them

hydra:
  run:
    dir: .
  sweep:
    dir: .
    subdir: .
  output_subdir: null
  job:
    chdir: false
  help:
    app_name: tnep run
    header: |
      One run:  tnep run system=brazil46 algo=ega_plus seed=3
      A study:  tnep run -m algo=ega,cbga 'seed=range(20)'
