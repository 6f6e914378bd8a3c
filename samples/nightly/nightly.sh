#!/bin/sh
# Dumps a database, describes and verifies the dump, writes the change since the last good one, and publishes it.
#   nightly.sh DATABASE MODEL FOLDER [URL]        with the connection string in MONGODB_URI
# FOLDER/current.nq.gz is always the last good dump, URL is its public address, and FOLDER/current.ttl describes it.
# Apply the files of FOLDER/changes in order of their names.
set -eu
database=$1 model=$2 folder=$3 url=${4-}
current="$folder/current.nq.gz" next="$folder/next.nq.gz"
mkdir -p "$folder/changes"

mjld dump --db "$database" -m "$model" --skolem -o "$next" --resume --report "$folder/dump.json" --quiet \
  --describe "$folder/next.ttl" ${url:+--download-url "$url"}
# A database that is gone, or misnamed, dumps as empty, and the change would delete everything.
if grep -q '^  "documents": 0,' "$folder/dump.json"; then
  rm "$next" "$folder/next.ttl"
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
mv "$folder/next.ttl" "$folder/current.ttl"
