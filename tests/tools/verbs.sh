#!/bin/bash
# nvtier-ctl places data in the tiers, changes options, reclaims space and records traces.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120 emulated
options=nvm_size=12M,log_size=4M,dram=2M,kernel_cache=no,segment_size=256K
mount_store "$options"
# placed VERB PATH FILTER
placed() { nvtier-ctl --json "$1" "$2" | jq -r "$3"; }
mib=1048576

say "where, warm, evict"
mkdir -p "$mnt/tree/deep"
noise 1M >"$shm/hot"
cp "$shm/hot" "$mnt/tree/deep/hot"
expect_equal "a pending file" "$(placed where "$mnt/tree/deep/hot" .log)" $mib
echo small >"$mnt/tree/small"
drain
expect_equal "an evicted tree" "$(placed evict "$mnt/tree" '[.files, .backing, .inline > 0] | @tsv')" \
	$'2\t1048576\ttrue'
expect_match "where" "$(nvtier-ctl where "$mnt/tree/deep/hot")" "backing +1.0 MiB +100.0%"
expect_equal "a warm tree" "$(placed warm "$mnt/tree" '.dram + .pages')" $mib
reads=$(counter backing.reads)
cmp "$shm/hot" "$mnt/tree/deep/hot"
expect_equal "backing reads of a warm file" "$(counter backing.reads)" "$reads"
expect_status 1 "missing: No such file" nvtier-ctl where "$mnt/missing" "$mnt/tree"

say "a pin outlasts pressure and a restart"
expect_equal "pinned" "$(placed pin "$mnt/tree/deep" .pinned)" $mib
noise 16M >"$mnt/large"
drain
nvtier-ctl warm "$mnt/large" >/dev/null
expect_status 1 "pin" nvtier-ctl pin "$mnt/large"
nvtier-ctl unpin "$mnt/large" >/dev/null
remount_store "$options"
expect_equal "still pinned" "$(placed where "$mnt/tree/deep" '[.pinned, .backing] | @tsv')" $'1048576\t0'
expect_equal "unpinned" "$(placed unpin "$mnt/tree" .pinned)" 0

say "set"
nvtier-ctl set "$mnt" dram=4M policy=tinylfu,nr=0.25
settings() { nvtier-stat --json "$mnt" | jq -c '[.dram.capacity_bytes, .policy.name, .policy.nr]'; }
expect_equal "the settings" "$(settings)" '[4194304,"tinylfu",0.25]'
expect_status 1 "log_size cannot change" nvtier-ctl set "$mnt" dram=1M log_size=2M
expect_status 1 "dr=2: expected a probability" nvtier-ctl set "$mnt" dram=1M dr=2
expect_equal "the settings after refusals" "$(settings)" '[4194304,"tinylfu",0.25]'

say "trace"
expect_status 1 "cannot write" nvtier-ctl trace "$mnt" "$scratch/missing/trace" 5
record() {
	nvtier-ctl trace "$mnt" "$scratch/trace" 2>/dev/null &
	tracing=$!
	own "$tracing"
	until [[ -e $scratch/trace ]]; do ! has_exited "$tracing" || return 1; done
}
wait_until 10 record
earlier=$'time_us,op,file,offset,length\n1,R,2,0,4096'
echo "$earlier" >"$scratch/second"
expect_status 1 "already being recorded" nvtier-ctl trace "$mnt" "$scratch/second" 1
expect_equal "the second trace's file" "$(<"$scratch/second")" "$earlier"
dd if="$mnt/large" of="$mnt/secret-name" bs=4K count=50 iflag=direct status=none
kill -TERM "$tracing"
wait "$tracing"
expect_equal "a header and the accesses" "$(wc -l <"$scratch/trace")" 101
! grep -q secret "$scratch/trace" || fail "the trace holds a name"
expect_equal "an idle, timed trace" "$(nvtier-ctl trace "$mnt" - 0.1 | wc -l)" 1

say "gc and scrub"
for ((block = 0; block < 256; block += 4)); do
	fallocate --punch-hole -o $((block * 64))K -l 64K "$mnt/large"
done
drain
before=$(counter backing.stored_bytes)
freed=$(placed gc "$mnt" .freed_bytes)
expect "gc freed the holes" "$freed > 3 * $mib && $(counter backing.stored_bytes) == $before - $freed"
expect_match "scrub" "$(nvtier-ctl scrub "$mnt")" " 0 problems"
cmp "$shm/hot" "$mnt/tree/deep/hot"
finish
