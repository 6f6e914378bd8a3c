#!/bin/sh
# One task for each part. With MONGODB_URI exported, in a folder that all nodes share:
#   mjld split --db shop -m shop.yaml --parts 8 -o plan.json && sbatch slurm-array.sh
#SBATCH --job-name=mjld-dump
#SBATCH --array=0-7
#SBATCH --cpus-per-task=2
#SBATCH --mem=512M
#SBATCH --requeue
exec mjld dump --db shop -m shop.yaml --plan plan.json --part "$SLURM_ARRAY_TASK_ID" \
  -o "part-$SLURM_ARRAY_TASK_ID.nq.gz" --resume --jobs "$SLURM_CPUS_PER_TASK"
