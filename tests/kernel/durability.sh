#!/bin/bash
# durability.sh file|ext4 OPTIONS CONTROL|none [WAY...]: each WAY survives a power cut of its own,
# and the way CONTROL does not. With no WAY, each request is tried on each kind of write.
# shellcheck source=tests/kernel/cuts.sh
source "$(dirname "$0")/cuts.sh"
(($# >= 3)) || fail "usage: durability.sh file|ext4 OPTIONS CONTROL|none [WAY...]"
begin 280 "$1"
ways=("${@:4}")
((${#ways[@]})) || ways=(
	{write,write-only,direct,{aio,uring}{,-direct}}:{fsync,fdatasync,O_SYNC,O_DSYNC,RWF_DSYNC}
	{splice,copy}:{fsync,fdatasync,O_SYNC,O_DSYNC}
	mapping:{msync,fsync,fdatasync,remount} large-mapping:msync
	fallocate:{O_SYNC,fsync} unlink:fsync write:remount
)

prepare_cuts "$2"
[[ $3 == none ]] || expect_lost "$3"
expect_kept "${ways[@]}"
[[ $medium == ext4 ]] || finish
