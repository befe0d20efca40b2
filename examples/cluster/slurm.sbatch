#!/bin/bash
# A starting point that has not been run. Submit it with tnep's environment active.
#SBATCH --nodes=3
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=01:00:00
set -euo pipefail

export RAY_USAGE_STATS_REPORT_URL= RAY_AUTH_MODE=token
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

head=$(hostname) # this script runs on the first node
srun="srun --cpus-per-task=$SLURM_CPUS_PER_TASK" # some versions do not inherit it from sbatch
start="ray start --block --disable-usage-stats --num-cpus=$SLURM_CPUS_PER_TASK"
$srun --nodes=1 --ntasks=1 --nodelist="$head" $start --head --port=6379 --include-dashboard=false &
sleep 20
others=$((SLURM_JOB_NUM_NODES - 1))
$srun --nodes=$others --ntasks=$others --exclude="$head" $start --address="$head:6379" &

# If the time runs out, submit it again: finished runs are reused.
tnep run -m algo=ega,cbga 'seed=range(1000)' ray.address="$head:6379"
