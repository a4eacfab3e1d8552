#!/usr/bin/env bash
#SBATCH --job-name=msgeo-shard
#SBATCH --requeue
#SBATCH --open-mode=append
# One task of the array that `submit` starts. If it is requeued, it goes on from its checkpoint.
set -euo pipefail

scene=$1 folder=$2 shards=$3
shift 3
export LP_NUM_THREADS=${LP_NUM_THREADS:-${SLURM_CPUS_ON_NODE:-1}}
exec "$MSGEO_VK" render --shard "$SLURM_ARRAY_TASK_ID/$shards" --resume --output="$folder/$SLURM_ARRAY_TASK_ID.exr" "$@" -- "$scene"
