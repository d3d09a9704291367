#!/bin/bash
# A store that nobody uses writes nothing.
# shellcheck source=tests/repair/lib.sh
source "$(dirname "$0")/lib.sh"

begin 60
mount_store "$small"
noise 1M >"$mnt/data"
drain
# Time for the caches to take in what was drained.
sleep 1
before=$(fingerprint "$store")
checkpoints=$(counter checkpoint.completed)
# Longer than a write waits for its checkpoint.
sleep 6
expect_equal "checkpoints" "$(counter checkpoint.completed)" "$checkpoints"
expect_unchanged "$before" "$store"
finish
