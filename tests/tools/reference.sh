#!/bin/bash
# The docs and the man pages have the options and verbs of the tables, as they are now.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
root=$(realpath "$tests_dir/..")
copy=$(mktemp -d)
trap 'rm -r "$copy"' EXIT
cd "$copy"
cp "$root"/docs/*.md "$root"/tools/man/*.scd .
fill_reference ./*.md ./*.scd

for page in *.md; do
	diff -u "$root/docs/$page" "$page" ||
		fail "docs/$page is stale; run: cmake --build build --target docs"
done

# names PATTERN: sorted, from the lines of standard input whose start it matches.
names() { tr -d '\134' | sed -nE "s/^$1.*/\\1/p" | sort | xargs; }
# generated PAGE
generated() { sed -nE '/^(<!--|;) generated: /,/^(<!--|;) end/p' "$1"; }
in_table='\| `([a-z0-9_]+)'
in_manual='\*([a-z0-9_]+)\*'

options=$(mount.nvtierfs --help | sed -n '/^Options/,$p' | names '  ([a-z0-9_]+)')
expect_match "the options" "$options" " dram .* nvm_dwpd "
expect_equal "the options in the docs" "$(generated options.md | names "$in_table")" "$options"
expect_equal "the options in the man page" \
	"$(generated mount.nvtierfs.8.scd | names "$in_manual")" "$options"

verbs=$(nvtier-ctl --help | names '  ([a-z]+) [[A-Z]')
expect_match "the verbs" "$verbs" " help .* umount "
expect_equal "the verbs in the docs" "$(generated monitoring.md | names "$in_table")" "$verbs"
expect_equal "the verbs in the man page" \
	"$(generated nvtier-ctl.1.scd | names "${in_manual}[ ,]")" "$verbs"

say "a stale page is mended"
sed -i 's/^| .dram=SIZE.*/| out of date |/' options.md
grep -q "out of date" options.md
fill_reference options.md
cmp options.md "$root/docs/options.md"

say "a page with a wrong mark is left as it is"
# refused PATTERN LINE...
refused() {
	printf '%s\n' "${@:2}" >wrong.md
	expect_status 1 "$1" fill_reference wrong.md
	expect_equal "the page" "$(<wrong.md)" "$(printf '%s\n' "${@:2}")"
}
refused "no end mark" "<!-- generated: verbs -->" "by hand"
refused "no end mark" "<!-- generated: verbs -->" "by hand" "<!-- generated: verbs -->" "<!-- end -->"
refused "names no part" "<!-- generated: nouns -->" "<!-- end -->"
