#!/bin/bash
# Help, versions and mistakes on the command line; the completion keeps up.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
root=$tests_dir/..

for command in mount.nvtierfs fsck.nvtierfs nvtier-stat nvtier-ctl nvtier-run; do
	expect_match "$command --help" "$($command --help)" "^Usage: $command"
	expect_match "$command --version" "$($command --version)" "^$command [0-9]+\.[0-9]+\.[0-9]+$"
	expect_error "unknown flag '--nonsense'" $command --nonsense
	expect_error "cannot write to standard output" sh -c "$command --help >/dev/full"
done
expect_status 1 "usage: " mount.nvtierfs only-one
expect_status 1 "-o needs a value" mount.nvtierfs a b -o
expect_status 1 "unexpected 'dram=1M'" mount.nvtierfs a b -o create, dram=1M
expect_status 16 "usage: " fsck.nvtierfs
expect_status 16 "only one of" fsck.nvtierfs -n -y a
expect_status 16 "unknown option 'x'" fsck.nvtierfs -o x a
expect_status 2 "unknown verb 'drian'" nvtier-ctl drian /
expect_status 2 "usage: nvtier-ctl snapshot MOUNTPOINT DIR" nvtier-ctl snapshot /
expect_status 2 "SECONDS" nvtier-ctl trace / file soon
expect_status 2 "only one of" nvtier-stat --json --top
expect_status 2 "INTERVAL" nvtier-stat / 0
expect_status 2 "COUNT" nvtier-stat / 1 1.5
expect_status 1 "/proc is not on an nvtierfs mount" nvtier-stat /proc
expect_status 1 "No such file" nvtier-ctl drain /proc/missing

overview=$(nvtier-ctl --help)
expect_equal "help" "$(nvtier-ctl help)" "$overview"
verbs=$(sed -nE 's/^  ([a-z]+) [[A-Z].*/\1/p' <<<"$overview" | xargs)
expect_match "the verbs" "$verbs" "^drain umount .* help$"
for verb in $verbs; do
	explained=$(nvtier-ctl help "$verb")
	expect_match "help $verb" "$explained" "^Usage: nvtier-ctl $verb "
	expect_match "the text of help $verb" "$explained" '[a-z1]\.$'
	expect_equal "$verb --help" "$(nvtier-ctl "$verb" --help)" "$explained"
done
expect_equal "help for an alias" "$(nvtier-ctl HELP Unmount)" "$(nvtier-ctl help umount)"
expect_match "help set" "$(nvtier-ctl help set)" "^  dram=SIZE"
expect_status 2 "unknown verb 'drian'" nvtier-ctl help drian
expect_status 2 "usage: nvtier-ctl help" nvtier-ctl help gc scrub

[[ -r /usr/share/bash-completion/bash_completion ]] || skip "bash-completion is not installed"
# completes LINE: what is offered at the end of it.
completes() {
	bash -s "$root/tools/completion/nvtier-ctl" "$1" <<-'SCRIPT'
		source /usr/share/bash-completion/bash_completion
		source "$1"
		COMP_LINE=$2 COMP_POINT=${#2}
		read -ra COMP_WORDS <<<"${2//=/ = }"
		[[ $2 != *" " ]] || COMP_WORDS+=("")
		COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
		_nvtierfs "${COMP_WORDS[0]}"
		echo "${COMPREPLY[*]}"
	SCRIPT
}
expect_equal "verbs" "$(completes 'nvtier-ctl s')" "snapshot scrub set"
expect_equal "all verbs" "$(completes 'nvtier-ctl ')" "$verbs"
expect_equal "a verb to explain" "$(completes 'nvtier-ctl help tr')" trace
expect_equal "one operand too many" "$(completes 'nvtier-ctl help gc tr')" ""
expect_equal "a repeated operand" "$(completes 'nvtier-ctl set a dr=1 pol')" policy=
expect_equal "restore's options" "$(completes 'nvtier-ctl restore a b -o sal')" salvage
expect_equal "flags" "$(completes 'nvtier-stat --p')" --prometheus
expect_equal "options" "$(completes 'mount.nvtierfs a b -o create,du')" create,durability=
expect_equal "after a value" "$(completes 'mount.nvtierfs a b -o dram=1M,cr')" 1M,create
expect_equal "values" "$(completes 'nvtier-ctl set a policy=l')" "lru logging"
expect_equal "a choice" "$(completes 'nvtier-advise recommend t --rank p')" per-dollar
expect_equal "a policy" "$(completes 'nvtier-advise simulate t --policy l')" "lru logging"
