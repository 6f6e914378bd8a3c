#!/bin/sh
# Dumps a database, verifies the dump, and writes the change since the last good one for a triple store.
#   nightly.sh DATABASE MODEL FOLDER        with the connection string in MONGODB_URI
# FOLDER/current.nq.gz is always the last good dump. Apply the files of FOLDER/changes in order of their names.
set -eu
database=$1 model=$2 folder=$3
current="$folder/current.nq.gz" next="$folder/next.nq.gz"
mkdir -p "$folder/changes"

mjld dump --db "$database" -m "$model" --skolem -o "$next" --resume --report "$folder/dump.json" --quiet
# A database that is gone, or misnamed, dumps as empty, and the change would delete everything.
if grep -q '^  "documents": 0,' "$folder/dump.json"; then
  rm "$next"
  echo "$database has no documents, so the last dump stays." >&2
  exit 1
fi
# This compares with the database as it is now, so run it when nothing writes, or against a paused secondary.
mjld verify "$next" --db "$database" -m "$model" --skolem --quiet

if [ -e "$current" ]; then
  number=$(find "$folder/changes" -name '*.ru' | wc -l)
  change="$folder/changes/$(date -u +%Y%m%dT%H%M%SZ)-$((number + 1)).ru"
  mjld diff "$current" "$next" -o "$change" --quiet
  [ -s "$change" ] || rm "$change"
fi
mv "$next" "$current"
