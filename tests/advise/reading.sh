# shellcheck shell=bash
# What the tests of trace formats share.

# shellcheck source=tests/advise/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# Reads, writes and hits, in a cache that evicts nothing and keeps what is read.
counts() {
	nvtier-advise simulate "$@" --dram 4M --policy lru --set dw=0 --json |
		jq -r '"\(.reads) \(.writes) \(.hits)"'
}

# reads_as COUNTS TEXT [FLAGS]
reads_as() {
	printf %b "$2" >trace
	expect_equal "$2" "$(counts trace "${@:3}")" "$1"
}

# refuses PATTERN TEXT
refuses() {
	printf %b "$2" >trace
	expect_status 1 "trace: $1" nvtier-advise simulate trace --dram 1M
}

# says PATTERN [FLAGS]: about the trace that was read last.
says() { expect_status 0 "trace: $1" nvtier-advise simulate trace --dram 1M "${@:2}"; }
