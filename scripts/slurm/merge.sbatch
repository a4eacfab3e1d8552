#!/usr/bin/env bash
#SBATCH --job-name=msgeo-merge
#SBATCH --kill-on-invalid-dep=yes
# Joins the shards that `submit` had rendered.
set -euo pipefail

picture=$1 folder=$2 shards=$3
files=()
for ((index = 0; index < shards; index++)); do files+=("$folder/$index.exr"); done
exec "$MSGEO_VK" merge --output="$picture" -- "${files[@]}"
