#!/usr/bin/env bash
#SBATCH --job-name=msgeo-shard
#SBATCH --requeue
#SBATCH --open-mode=append
# One task of the array that `submit` starts. If it is requeued, it goes on from its checkpoint.
set -euo pipefail

program=$1 scene=$2 folder=$3 shards=$4
shift 4
cores=${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}
export LP_NUM_THREADS=$cores RAYON_NUM_THREADS=$cores

# Vulkan ignores CUDA_VISIBLE_DEVICES, so without cgroups it would give every shard of a node the same GPU.
gpu=${CUDA_VISIBLE_DEVICES:-}
gpu=${gpu%%,*}
if [[ $gpu =~ ^[0-9]+$ ]]; then
    gpu=$(nvidia-smi --id="$gpu" --query-gpu=uuid --format=csv,noheader 2>/dev/null) || gpu=${CUDA_VISIBLE_DEVICES%%,*}
fi
[[ " $* " == *" --device"[=\ ]* || ! $gpu =~ ^(GPU-.*|[0-9]+)$ ]] || set -- --device "$gpu" "$@"

echo "Shard $SLURM_ARRAY_TASK_ID of $shards, on $cores cores"
exec "$program" render --shard "$SLURM_ARRAY_TASK_ID/$shards" --resume --output="$folder/$SLURM_ARRAY_TASK_ID.exr" "$@" -- "$scene"
