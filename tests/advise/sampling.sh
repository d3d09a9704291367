#!/bin/bash
# A long trace is sampled, and the estimate stays near the exact replay.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
enter_scratch

skewed_blocks 1200000 400000 >long
# DRAM is priced out, to keep the grid short.
flags=(--policy paging --price dram=1e9 --json)
nvtier-advise recommend long --budget 100 "${flags[@]}" >sampled
nvtier-advise recommend long --budget 100 "${flags[@]}" --exact >exact
expect_json "sampling" sampled '.sampled_one_in == 4 and .reads == 1200000'
expect_json "--exact" exact ".sampled_one_in == 1 and
	.footprint_bytes == 4096 * $(sort -u long | wc -l)"
jq -s . sampled exact >both
expect_json "the footprint" both '(.[0].footprint_bytes / .[1].footprint_bytes - 1 | fabs) < 0.02'
expect_json "hit ratios" both 'map(.hierarchies | sort_by(.nvm_bytes) | map(.hit_ratio)) |
	transpose | length == 11 and all(.[0] - .[1] | fabs < 0.02)'

skewed_blocks 600000 300 >narrow
nvtier-advise recommend narrow --budget 100 "${flags[@]}" >out
expect_json "few blocks are not sampled" out '.sampled_one_in == 1 and
	.hierarchies[0].misses == 300'
