# shellcheck shell=bash
# What the tests of the commands share.

# shellcheck source=tests/mount/rigs.sh
source "$(dirname "${BASH_SOURCE[0]}")/../mount/rigs.sh"

# shellcheck disable=SC2034
small=nvm_size=8M,dram=4M

# expect_status STATUS PATTERN COMMAND...: it exits so, and its standard error matches.
expect_status() {
	local wanted=$1 pattern=$2 status=0 said
	shift 2
	said=$("$@" 2>&1 >/dev/null) || status=$?
	expect_equal "exit status of $* ($said)" "$status" "$wanted"
	expect_match "$*" "$said" "$pattern"
}

# expect_match WHAT TEXT PATTERN
expect_match() { grep -Eq -- "$3" <<<"$2" || fail "$1: got '$2', expected /$3/"; }

is_mounted() { findmnt -rno TARGET -t fuse.nvtierfs | grep -qxF "$mnt"; }

# fingerprint PATH...: changes if anything under them is made, removed or written.
fingerprint() {
	find "$@" -xdev -path "$scratch/processes" -prune -o -printf '%p %y %m %s %T@\n' | sort
	find "$@" -xdev -path "$scratch/processes" -prune -o -type f -exec cksum {} + | sort
}

# Lets the user nobody run the commands, wherever they were built.
prepare_nobody() {
	need_root
	need setpriv
	local command
	mkdir -m 755 "$scratch/bin"
	for command in mount.nvtierfs nvtier-stat nvtier-ctl; do
		install "$(command -v "$command")" "$scratch/bin"
	done
}

as_nobody() {
	env --chdir=/ PATH="$scratch/bin:/usr/bin:/bin" \
		setpriv --reuid=65534 --regid=65534 --clear-groups "$@"
}

# In a new mount namespace: a copy of another test's mount would keep its daemon from ending.
drop_other_mounts() {
	findmnt -rno TARGET | grep -E '/nvtierfs\.[^/]{6}/' | tac | while read -r other; do
		umount --lazy --no-canonicalize "$(printf %b "$other")" 2>/dev/null || true
	done || true
}
