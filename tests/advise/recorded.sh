#!/bin/bash
# What nvtier-ctl records on a mount is what nvtier-advise replays.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120
mount_store "$small,kernel_cache=no"
nvtier-ctl trace "$mnt" "$scratch/trace" &
recorder=$!
own "$recorder"
wait_until 60 test -e "$scratch/trace"

dd if=/dev/urandom of="$mnt/file" bs=16K count=8 iflag=fullblock status=none
for _ in 1 2 3; do dd if="$mnt/file" of=/dev/null bs=4K count=32 iflag=direct status=none; done
kill -TERM "$recorder"
wait "$recorder"
unmount_store

nvtier-advise simulate "$scratch/trace" --dram 1M --policy lru --set dw=0 --json >"$scratch/out"
expect_json "the replay" "$scratch/out" '.writes == 32 and .reads == 96 and .misses == 32'
