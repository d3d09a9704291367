# The results of tests/bench/tiering as Markdown.
include "summary";

def in_order(key): reduce (.[] | key) as $key ([]; if index([$key]) then . else . + [$key] end);
def percent: . * 1000 | round / 10 + 0 | tostring;
def rate: map(.operations / .seconds) | median;
def hits: map(.hit_ratio) | median | percent + "%";

# One part's results, a cell for each row and column.
def grid(cell): . as $runs | in_order(.column) as $columns
  | table("", $columns[]; in_order(.row)[] as $row
      | [$row, ($columns[] as $column | $runs | map(select(.row == $row and .column == $column)) | cell)]);

# One part's results, a line for each row and column.
def lines(heads; cells): . as $runs
  | table(heads; in_order([.row, .column])[] as $key | $runs | map(select([.row, .column] == $key)) | [cells]);

def part($name; $title; body): map(select(.part == $name)) | select(length > 0) | "", $title, "", body;

$conditions,
part("traces"; "Hit ratio of one cache from a cold start:"; grid(hits)),
part("restart"; "The hot set after kill -9:";
  lines("System", "Hit ratio", "Backing reads"; system_names[.[0].row], hits, (map(.backing_reads) | median | figure))),
part("dram"; "Less DRAM, with emulated pmem:";
  lines("Reads", "Caches", "Reads a second", "Mean, µs", "p99, µs", "Hit ratio";
    .[0].row, .[0].column, (rate, 1e6 / rate, (map(.p99_us) | median) | figure), hits)),
part("policies"; "Operations a second and hit ratio, with emulated pmem:"; grid("\(rate | figure) (\(hits))")),
part("policies"; "The simulator's hit ratio less the mount's, in points:"; grid(map(.error) | median | percent)),
part("admission"; "One-time reads, with emulated pmem:";
  lines("", "Written to the page tier, MiB", "Hit ratio"; .[0].row, (map(.nvm_written / 1048576) | median | figure), hits)),
part("dictionary"; "Compression:"; .[0].text)
