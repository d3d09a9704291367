#!/bin/bash
# The same file gives the same result, however it was saved.
# shellcheck source=tests/advise/reading.sh
source "$(dirname "$0")/reading.sh"
enter_scratch

# Each turns standard input into another spelling of it.
with_mark() { printf '\xef\xbb\xbf' && cat; }
in_utf16() { iconv -f UTF-8 -t UTF-16; }
with_crlf() { sed 's/$/\r/'; }
with_cr() { tr '\n' '\r'; }
with_blank_rows() { echo && sed G; }
with_title() { printf 'Device and block figures\nSaved in May 2024\n\n' && cat; }
in_capitals() { tr '[:lower:]' '[:upper:]'; }
in_lower_case() { tr '[:upper:]' '[:lower:]'; }
with_semicolons() { tr ,. ';,'; }
with_tabs() { tr , '\t'; }
with_quotes() { sed 's/[^,]*/"&"/g'; }
with_empty_cells() { sed 's/.*/,&,,/; 2i,,,,'; }
in_markdown() { sed 's/,/ | /g; s/.*/| & |/; 1a|---|---|'; }
from_a_spreadsheet() { with_semicolons | with_title | with_crlf | in_utf16; }
of_text=(cat with_mark in_utf16 with_crlf with_cr with_blank_rows with_title in_capitals in_lower_case)
of_tables=("${of_text[@]}" with_semicolons with_tabs with_quotes with_empty_cells in_markdown
	from_a_spreadsheet)

# always COMMAND RESULT TEXT SPELLING...
always() {
	local spelling
	for spelling in "${@:4}"; do
		printf %b "$3" | "$spelling" >spelled
		expect_equal "$spelling of $3" "$("$1" - <spelled)" "$2"
	done
}

table='0.5,Write,a,0,64\n1.5,Read,a,4096,4.5\n2.5,Read,a,8192,4\n'
always counts "3 16 1" "Time,Action,File name,Offset,Size (KB)\n$table" "${of_tables[@]}"
by_columns() { counts "$1" --columns time,op,file,offset,size_kb; }
always by_columns "3 16 1" "$table" "${of_text[@]}" with_tabs from_a_spreadsheet
always counts "2 1 1" 'rwbs,sector,nr_sectors\nWS,0,8\nRA,8,8\nFWS,0,0\nRM,8,1\n' "${of_tables[@]}"
always counts "3 0 1" '7\n8\n7\n' "${of_text[@]}" with_quotes
always counts "2 1 1" 'fio version 3 iolog\n1 f add\n2 f write 0 1\n3 f read 0 1\n4 f read 1 1\n' \
	"${of_text[@]}"
always counts "1 2 0" '8,0 0 1 0.1 7 Q WS 0 + 16 [a]\n8,0 0 2 0.2 7 C WS 0 + 16 [0]
8,0 0 3 0.3 7 Q RA 0 + 8 [a]\nTotal (sda):\n Reads Queued: 1, 4KiB\n' "${of_text[@]}"

echo 1 >trace
figures() {
	nvtier-advise simulate trace --dram 0 --json --prices "$1" |
		jq -r '[.devices | .dram[], .ssd[] | . + 0] | join(" ")'
}
always figures "4.5 100 50 20971520000 0.08 80000 300000 576716800" \
	'Device,Price ($/GB),Read latency (us),Bandwidth (MB/s),Remarks
RAM,4.5,0.1,20000,quoted in May\nSSD,0.08,80,550,new\n' "${of_tables[@]}"
