#!/bin/bash
# The HTML report stands alone, shows the ranking, and keeps a file's name as text.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
enter_scratch

name=$'<img src=x onerror="a()">&amp;\'%s\n\xff.txt'
skewed_blocks 5000 1000 >"$name"
nvtier-advise recommend "$name" --budget 5 --html page --json >out
expect_equal "the name in JSON" "$(jq -r .trace out)" "${name/$'\xff'/\\xff}"
shown='&#60;img src=x onerror=&#34;a()&#34;&#62;&#38;amp;&#39;%s\x0a\xff.txt<'
expect_equal "the name in the title and the heading" "$(grep -cF -- "$shown" page)" 2
expect_equal "things to run or fetch" "$(grep -cEi '<(img|script|link)|href|url\(|://' page)" 0
expect_equal "charts" "$(grep -c '<svg' page)" 3
rows=$(nvtier-advise recommend "$name" --budget 5 | grep -E '^ +[0-9]+ ' | sed 's/knee$//;s/ //g')
expect_equal "the table" "$(grep -E '^<tr><td>[0-9]' page | sed 's/<[^>]*>//g' | tr -d ' ')" "$rows"
expect_match "the knee's options" "$(cat page)" "<code>-o $(jq -r .knee.mount_options out)</code>"
expect_equal "a point for each hierarchy" \
	"$(sed -n '/<g class="rest">/,/<\/g>/p' page | grep -c '<circle')" \
	"$(jq '2 * (.hierarchies | length)' out)"

echo 1 >one
printf 'op,block\nW,1\n' >no-reads
for trace in "$name" one no-reads; do
	nvtier-advise recommend "$trace" --budget 5 --html page >/dev/null
	grep -oE 'c[xy]="[^"]*"' page | awk -F'"' '
		$2 !~ /^[0-9.]+$/ || $2 > ($1 == "cx=" ? 860 : 320) { stray = 1 }
		END { exit stray || !NR }' || fail "$trace: a point is off its chart"
done

ln -s one link
expect_status 2 "would overwrite the input" nvtier-advise recommend one --budget 5 --html link
expect_equal "the trace" "$(cat one)" 1
echo precious >notes
expect_status 1 "notes exists and is not a report" nvtier-advise recommend one --budget 5 --html notes
expect_equal "the notes" "$(cat notes)" precious
for _ in 1 2; do nvtier-advise recommend one --budget 5 --html again &>/dev/null; done
expect_status 1 "cannot write /dev/full" nvtier-advise recommend one --budget 5 --html /dev/full
expect_status 1 "cannot write no/page" nvtier-advise recommend one --budget 5 --html no/page
