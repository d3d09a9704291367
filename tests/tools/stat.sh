#!/bin/bash
# nvtier-stat's summary, JSON and lines of rates.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 60 emulated
mount_store nvm_size=16M,log_size=4M,dram=3M,kernel_cache=no,noatime
head -c 400K <(yes nvtierfs || true) | dd of="$mnt/text" bs=4K iflag=fullblock status=none

nvtier-stat --json "$mnt/text" | jq -e '
	.durability == "write" and .nvm.media == "emulated" and .dram.capacity_bytes == 3145728
	and .log.used_bytes >= 409600 and .log.used_bytes <= .log.capacity_bytes
	and ([.pid, (.dram, .pages | .capacity_bytes, .used_bytes, .hits, .misses),
		.pages.written_bytes, (.backing | .reads, .read_bytes, .written_bytes, .stored_bytes,
		.logical_bytes)] | all(type == "number"))
	and (.latency.write | .count == 100 and .p50_ns > 0 and .p50_ns <= .p99_ns)
	and (.warnings | length == 1)' >/dev/null || fail "--json: $(nvtier-stat --json "$mnt")"
expect_match "pending writes" "$(nvtier-stat "$mnt")" "^Pending +4[0-9]{2} KiB in the log"

drain
cat "$mnt/text" "$mnt/text" >/dev/null
summary=$(nvtier-stat "$mnt")
for line in "^WARNING: .* is emulated: NOT SAFE" "^Pending +nothing" "^Policy +adaptive" \
	"^Compression +400 KiB of data in .*[0-9]x" "^NVM wear" "^DRAM .* 3.0 MiB .*% .*%" \
	"^page tier" "^backing" "^write +100 +[0-9.]+ .s +[0-9.]+ .s"; do
	expect_match "the summary" "$summary" "$line"
done

say "rates"
lines=$(nvtier-stat "$mnt" 0.05 3 2>/dev/null)
expect_equal "columns" "$(awk '{ print NF }' <<<"$lines" | xargs)" "12 12 12 12"
expect_equal "writes since the mount, then none" \
	"$(awk 'NR > 1 { print ($12 > 0) }' <<<"$lines" | xargs)" "1 0 0"
expect_equal "JSON lines" "$(nvtier-stat --json "$mnt" 0.05 2 | jq -s length)" 2
nvtier-stat "$mnt" 0.05 >"$scratch/lines" 2>&1 &
watching=$!
wait_until 10 test -s "$scratch/lines"
unmount_store
! wait "$watching" || fail "nvtier-stat did not notice the unmount"

say "NVM beside the backing, and names that are not text"
medium=file store=$scratch/$'a "b",\\\n\xff\e[2J'
mount_store "$small"
expect_equal "the store's name" "$(counter store)" "$scratch/"$'a "b",\\\n\\xff\e[2J'
summary=$(nvtier-stat "$mnt")
expect_match "the summary" "$summary" "^WARNING: .* same disk as the backing"
[[ $summary != *$'\e'* ]] || fail "an escape reached the terminal"

if ((EUID == 0)); then
	say "no mount point is needed when there is one"
	# shellcheck disable=SC2016
	found=$(unshare --mount bash -ec '
		findmnt -rno TARGET -t fuse.nvtierfs | grep -vxF "$1" |
			while read -r other; do umount -lc "$(printf %b "$other")" || true; done
		nvtier-stat --json' - "$mnt" | jq .pid)
	expect_equal "the only mount" "$found" "$daemon"
fi
first=$mnt mnt=$scratch/second store=$scratch/store2
mount_store "$small"
expect_status 1 "there are [0-9]+ mounts; name one" nvtier-stat
unmount_store
nvtier-ctl umount "$first"
