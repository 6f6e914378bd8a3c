#!/bin/sh
# Dumps a database in parts with GNU parallel, and joins them.
#   parallel.sh DATABASE MODEL PARTS FOLDER        with the connection string in MONGODB_URI
set -eu
database=$1 model=$2 parts=$3 folder=$4
mkdir -p "$folder"

mjld split --db "$database" -m "$model" --parts "$parts" -o "$folder/plan.json"
seq 0 $((parts - 1)) | parallel --quote --halt now,fail=1 \
  mjld dump --db "$database" -m "$model" --plan "$folder/plan.json" --part {} -o "$folder/part-{}.nq" --jobs 1 --quiet
for part in $(seq 0 $((parts - 1))); do cat "$folder/part-$part.nq"; done > "$folder/all.nq"
