#!/bin/bash
# The check passes a sound tree, and names each kind of fault that is put into it.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"

plant() {
	rm -rf tree
	mkdir -p tree/{meta,tiers/store/gc,fs/ops,tools,tests/layers}
	cp "$here/order" tree/tests/layers
	touch tree/{meta/low.h,tiers/store/store.h,tiers/store/gc/{gc,private}.h,fs/ops/{a,b}.h}
	printf '#include "meta/low.h"\nint b(void);\nint a(void) { return b(); }\n' >tree/fs/ops/a.c
	printf '#include "tiers/store/store.h"\nint b(void) { return 0; }\n' >tree/fs/ops/b.c
}

check() {
	mkdir -p build/fs/CMakeFiles/core.dir/ops
	for name in a b; do
		"${CC:-cc}" -Itree -c "tree/fs/ops/$name.c" -o "build/fs/CMakeFiles/core.dir/ops/$name.c.o"
	done
	"$here/check" tree build 2>&1
}

# expect_caught PATTERN [FILE LINE]...
expect_caught() {
	local pattern=$1 said
	plant
	for ((i = 2; i < $#; i += 2)); do
		mkdir -p "$(dirname "tree/${!i}")"
		echo "${*:i+1:1}" >>"tree/${!i}"
	done
	if said=$(check) || [[ $said != *"$pattern"* ]]; then
		echo "FAIL: expected '$pattern', got '$said'" >&2
		exit 1
	fi
}

plant
check
expect_caught "against tests/layers/order" meta/low.h '#include "fs/ops/b.h"'
expect_caught "only store.h" fs/ops/a.c '#include "tiers/store/gc/gc.h"'
expect_caught "private to its folder" tiers/store/store.h '#include "tiers/store/gc/private.h"'
expect_caught "lacks a folder" fs/new/c.h '#include "meta/low.h"'
expect_caught "include each other" fs/ops/a.h '#include "fs/ops/b.h"' fs/ops/b.h '#include "fs/ops/a.h"'
expect_caught "call each other" fs/ops/b.c 'int a(void); int c(void) { return a(); }'
expect_caught "has not been built" fs/ops/c.c 'int c;'
