#!/usr/bin/env bash
# One sweep as a SLURM job array: each task uses all its GPUs and cores, with its own seed and file.
# UNTESTED: neither SLURM nor a real GPU was available to this project. Adapt the resources to your site.
#
#   pip install .
#   sbatch scripts/sweep.sbatch paper-gpu
#   linksim merge parts/*.h5 -o merged.h5      # when the tasks have ended
#
# Each task runs to min_errors itself, so divide min_errors and max_blocks by the size of the array.
#SBATCH --job-name=linksim
#SBATCH --array=1-4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --mem=32G
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --signal=B:TERM@30

set -euo pipefail
# With exec, SIGTERM reaches linksim, which saves and exits. A requeued task resumes from its file.
exec linksim sweep "${1:?give a config}" -o "parts/seed-$SLURM_ARRAY_TASK_ID.h5" \
    --engine cuda --set "sweep.seed=$SLURM_ARRAY_TASK_ID"
