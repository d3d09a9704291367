#!/bin/bash
# The options that recommend prints give a mount the tiers that it simulated.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120

for _ in 1 2 3; do seq 8192; done >"$scratch/trace"
nvtier-advise recommend "$scratch/trace" --budget 0.1 --backing hdd --policy lru \
	--set nvm_admission=no,dw=0.00001 --json >"$scratch/out"
expect_json "the knee has NVM" "$scratch/out" '.knee.nvm_bytes == 33554432'

for choice in .knee 'first(.hierarchies[] | select(.nvm_bytes == 0))'; do
	read -r options dram nvm < <(jq -r "$choice | [.mount_options, .dram_bytes, .nvm_bytes] | @tsv" \
		"$scratch/out")
	mount_store "$options"
	expect_equal "DRAM with $options" "$(counter dram.capacity_bytes)" "$dram"
	pages=$(counter pages.capacity_bytes)
	((pages >= nvm && pages <= nvm * 11 / 10)) || fail "$options give a page tier of $pages, for $nvm"
	unmount_store
	rm -r "$store"
done
