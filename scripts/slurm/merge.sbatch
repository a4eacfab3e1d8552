#!/usr/bin/env bash
#SBATCH --job-name=msgeo-merge
#SBATCH --kill-on-invalid-dep=yes
# Joins the shards that `submit` had rendered.
set -euo pipefail

program=$1 picture=$2 folder=$3 shards=$4
shift 4
files=()
for ((index = 0; index < shards; index++)); do files+=("$folder/$index.exr"); done
exec "$program" merge --output="$picture" "$@" -- "${files[@]}"
