# shellcheck shell=bash
# What the tests of nvtier-advise share.

# shellcheck source=tests/tools/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../tools/lib.sh"

# Like `begin`, for a test that mounts nothing.
enter_scratch() {
	need jq
	scratch=$(mktemp -d)
	trap 'rm -rf "$scratch"' EXIT
	cd "$scratch" || exit
}

# expect_json WHAT FILE CONDITION
expect_json() { jq -e "$3" "$2" >/dev/null || fail "$1: $3 is false of $(head -c 2000 "$2")"; }

# skewed_blocks ACCESSES BLOCKS: the same on every awk, with low numbers the most frequent.
skewed_blocks() {
	awk -v accesses="$1" -v blocks="$2" 'BEGIN {
		for (state = 1; accesses--;) {
			state = state * 48271 % 2147483647
			print int(blocks * (state / 2147483647) ^ 4)
		}
	}'
}
