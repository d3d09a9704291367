#!/bin/bash
# store.sh CASE: what a store says of its space, and does when asked for more than it has.
# shellcheck source=tests/space/lib.sh
source "$(dirname "$0")/lib.sh"

case_hopeless() {
	mount_store nvm_size=16M,log_size=4M
	noise 32M | split -b 1M -d - "$mnt/"
	truncate -s 512K "$mnt"/?[048]
	drain
	local before
	before=$(counter backing.cleaned_bytes)
	expect_error 'No space' fallocate -l 1P "$mnt/all"
	expect_error 'No space' fallocate -l $(($(available "$mnt") * 11 / 10)) "$mnt/all"
	expect_equal "bytes cleaned" "$(counter backing.cleaned_bytes)" "$before"
	expect_equal "size and blocks" "$(stat -c '%s %b' "$mnt/all")" "0 0"
	finish
}

case_scattered() {
	mount_store nvm_size=16M,capacity=64M
	expect_error 'No space' split -b 32K -d -a 4 /dev/urandom "$mnt/"
	rm "$mnt"/??{00,25,50,75}
	wait_until 5 can_write "$mnt/new" 2
	finish
}

# Each takes the room that was made for another.
case_crowd() {
	need fio
	mount_store nvm_size=16M,capacity=32M
	local job=(--name=table --directory="$mnt" --numjobs=6 --size=2M --refill_buffers
		--output=/dev/null)
	fio "${job[@]}" --rw=write --bs=1M
	fill "$mnt/filler"
	fio "${job[@]}" --rw=randwrite --bsrange=4k-64k --loops=5
	finish
}

poll_spool() {
	local round
	for round in {1..20}; do expect_equal "listing $round" "$(ls "$mnt")" keep; done
	drain
	(($(counter meta.stored_bytes) < 100000))
}

# Each listing steps over the deleted names for as long as the database holds them.
case_spool() {
	mount_store
	touch "$mnt/keep"
	(cd "$mnt" && seq 5000 | xargs touch && drain && seq 5000 | xargs rm)
	drain
	expect "the names are still there" "$(counter meta.stored_bytes) > 500000"
	wait_until 20 poll_spool
	finish
}

first_hole() { xfs_io -c "seek -h $1" "$mnt/image" | awk '$1 == "HOLE" { print $2 }'; }

# What one seek has learned must not hide a hole from the next.
case_seeks() {
	need xfs_io
	mount_store nvm_size=16M
	fallocate -l 12M "$mnt/image"
	expect_equal "blocks" "$(stat -c %b "$mnt/image")" $((12 * 2048))
	write_noise "$mnt/image" 8
	expect_equal "after writing" "$(first_hole 0)" $((8 << 20))
	fallocate --punch-hole -o 5M -l 4K "$mnt/image"
	expect_equal "after punching" "$(first_hole 1m)" $((5 << 20))
	fallocate --zero-range -o 4M -l 4K "$mnt/image"
	expect_equal "after zeroing" "$(first_hole 1m)" $((4 << 20))
	truncate -s 2M "$mnt/image"
	truncate -s 12M "$mnt/image"
	expect_equal "after truncating" "$(first_hole 0)" $((2 << 20))
	expect_equal "blocks after truncating" "$(stat -c %b "$mnt/image")" $((2 * 2048))
	finish
}

stored() { nvtier-ctl where --json "$1" | jq -e .stored; }

case_where() {
	mount_store nvm_size=16M
	mkdir "$mnt/tree"
	write_noise "$mnt/tree/noise" 2
	seq 1000000 | head -c 4M >"$mnt/tree/text" || true
	drain
	local noise_bytes text_bytes
	noise_bytes=$(stored "$mnt/tree/noise") text_bytes=$(stored "$mnt/tree/text")
	expect "noise is stored whole" "$noise_bytes >= 2 * 2**20 && $noise_bytes < 2200000"
	expect "text takes less" "$text_bytes > 0 && $text_bytes < 2 * 2**20"
	expect_equal "the tree" "$(stored "$mnt/tree")" "$(counter backing.live_bytes)"
	nvtier-ctl where "$mnt/tree" | grep -q '^ *stored '
	finish
}

run_case "$@"
