#!/bin/bash
# Mistakes on the command line; the manual keeps up with the flags.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"

expect_match "--version" "$(nvtier-advise --version)" '^nvtier-advise [0-9.]+$'
expect_error "cannot write to standard output" sh -c "nvtier-advise --help >/dev/full"
while IFS='|' read -r pattern line; do
	read -ra arguments <<<"$line"
	expect_status 2 "$pattern" nvtier-advise "${arguments[@]}"
done <<'CASES'
usage: |
unknown verb 'guess'|guess t
needs a TRACE|simulate --dram 1M
unexpected 'u'|simulate t u --dram 1M
needs --dram|simulate t
needs --budget|recommend t
--dram needs a value|simulate t --dram
unknown flag '--nonsense'|simulate t --nonsense
--dram: 'lots' is not a size|simulate t --dram lots
--nvm: '512' is less than one|simulate t --nvm 512
--policy: .*fifo|simulate t --dram 1M --policy fifo
--set: only dr|simulate t --dram 1M --set dram=2M
--set: .*dr|simulate t --dram 1M --set dr=2
--columns: no column|simulate t --dram 1M --columns a,b
--html is for recommend|simulate t --dram 1M --html page
--budget: '-5'|recommend t --budget -5
--budget: '1,000'|recommend t --budget 1,000
--rank: 'luck' is not throughput or per-dollar|recommend t --budget 1 --rank luck
--top: '0'|recommend t --budget 1 --top 0
CASES

for flag in $(nvtier-advise --help | sed -nE 's/^  (--[a-z-]+).*/\1/p'); do
	grep -qF -- "*$flag*" "$tests_dir/../tools/man/nvtier-advise.1.scd" ||
		fail "the man page lacks $flag"
	documented=$flag
done
expect_equal "the last flag in the help" "$documented" --prices
