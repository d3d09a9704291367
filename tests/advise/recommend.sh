#!/bin/bash
# The ranking: within the budget, in order, and in agreement with simulate.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
enter_scratch

# A loop over 1 MiB, at $10, $1 and $0.25 a MiB: LRU gains nothing from less than all of it.
for _ in $(seq 20); do seq 256; done >loop
prices=(--price 'dram=10240,nvm=1024,ssd=256' --policy lru --set nvm_admission=no)
recommend() { nvtier-advise recommend loop "${prices[@]}" "$@"; }
# best FLAGS: the first hierarchy's KiB of each device, and its cost.
best() {
	recommend --json "$@" >out
	jq -r '.hierarchies[0] | [(.dram_bytes, .nvm_bytes, .backing_bytes) / 1024, .cost + 0] |
		join(" ")' out
}

expect_equal "ample" "$(best --budget 1000)" "1024 0 1024 10.25"
expect_json "the whole grid" out '.hierarchies | length == 36 and
	map(-.throughput) == (map(-.throughput) | sort)'
expect_equal "exactly enough" "$(best --budget 10.25)" "1024 0 1024 10.25"
expect_equal "a cent short" "$(best --budget 10.24)" "0 1024 1024 1.25"
expect_json "the budget" out 'all(.hierarchies[]; .cost <= 10.24) and .footprint_bytes == 1048576'
expect_equal "per dollar" "$(best --budget 1000 --rank per-dollar)" "0 1024 1024 1.25"
expect_json "its order" out '.hierarchies | map(-.throughput_per_dollar) | . == sort'
expect_equal "no room for a cache" "$(best --budget 0.25)" "0 0 1024 0.25"
expect_equal "more data" "$(best --budget 11 --data 3M)" "1024 0 4096 11"
expect_equal "slow NVM" "$(best --budget 10 --read-latency nvm=1ms)" "0 0 1024 0.25"
expect_equal "a disk" "$(best --budget 10.125 --backing hdd --price hdd=128)" "1024 0 1024 10.125"
expect_status 1 'too small: the 1.0 MiB of SSD that holds the data costs .0.25' recommend --budget 0.2

text=$(recommend --budget 1000 --top 3)
expect_match "the first row" "$text" '^ +1 +1 MiB +0 +1 MiB +.10.25 +95.0% +95.0% +0.0% +0 '
expect_equal "rows" "$(grep -cE '^ +[0-9]+ ' <<<"$text")" 3

skewed_blocks 10000 2000 >skewed
outcome='{hit_ratio, throughput, dram, nvm}'
expect_equal "recommend against simulate" \
	"$(nvtier-advise recommend skewed --budget 1 --json |
		jq ".hierarchies[] | select(.dram_bytes == 262144 and .nvm_bytes == 1048576) | $outcome")" \
	"$(nvtier-advise simulate skewed --dram 256K --nvm 1M --json | jq "$outcome")"
