#!/bin/bash
# Tiers have exactly the size asked for, and the counts and the speed add up.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
enter_scratch
simulate() { nvtier-advise simulate "$@" --json >out; }

# LRU holds a loop of 100 blocks in 100 slots, and never hits in 99.
for _ in 1 2 3 4; do seq 100; done >loop
simulate loop --dram 400K --nvm 0 --policy lru
expect_json "a loop that fits" out '.hit_ratio == 0.75 and .dram.hits == 300 and .nvm_writes == 0'
simulate loop --dram 396K --nvm 0 --policy lru
expect_json "a block short" out '.hit_ratio == 0 and .misses == 400'
simulate loop --dram 0 --nvm 400K --policy paging
expect_json "NVM alone" out '.nvm.hits == 300 and .nvm_writes == 100 and .dram.hits == 0'
expect_json "its wear" out '.nvm.written_bytes == 409600'
simulate loop --dram 0 --nvm 0
expect_json "no cache" out '.hit_ratio == 0 and .misses == 400'
simulate loop --dram 0 --nvm 1M --policy lru --set nr=0
expect_json "nr=0" out '.nvm_writes == 0 and .probabilities.nr == 0'

skewed_blocks 20000 4000 >skewed
for policy in adaptive lru 2q tinylfu logging paging; do
	simulate skewed --dram 512K --nvm 2M --policy "$policy"
	expect_json "$policy" out ".policy == \"$policy\" and .hit_ratio > 0.2 and .hit_ratio < 0.9
		and .dram.hits + .nvm.hits + .misses == 20000 and .nvm.misses == .misses
		and (.hit_ratio - .hits / 20000 | fabs) < 1e-9"
done

# A block takes 1 ms to transfer and 9 ms to find; DRAM takes 1 ms in all, to read or to write.
devices=(--bandwidth 'ssd=4000K,dram=4000K,nvm=4000K' --read-latency 'ssd=9ms,dram=0ns'
	--write-latency 'ssd=18ms,dram=0ns,nvm=2ms')
simulate loop --dram 1M --policy lru "${devices[@]}"
expect_json "400 reads in 1.4 s" out '(.throughput - 400 / 1.4 | fabs) < 1e-6'
printf 'op,block\nW,1\n' >one-write
simulate one-write --dram 0 --nvm 0 "${devices[@]}"
expect_json "a log on the SSD" out '(.throughput - 50 | fabs) < 1e-6 and .hit_ratio == 0'
simulate one-write --nvm 1M --policy logging "${devices[@]}"
expect_json "a log on NVM" out '(.throughput - 250 | fabs) < 1e-6'

text=$(nvtier-advise simulate loop --dram 0 --nvm 400K --policy paging)
expect_match "the tier's row" "$text" '^NVM +400 KiB +400 +300 +75.0% +400 KiB$'
expect_match "the total" "$text" '^Hit ratio +75.0%; 100 reads reach the SSD$'
