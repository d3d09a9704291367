# The results of tests/bench/run as Markdown: rates, targets, then each measurement's costs.
include "summary";

def target($line; $system; $bound; $base): {$line, $system, $bound, $base};

def targets:
  ((["commit", "commit4"], ["commit-text", "commit4-text"]) as [$one, $four]
    | target($one; "pmem"; 0.85; "floor"), target($one; "pmem"; 3; "native"),
      target($one; "no-nvm"; 0.8; "native"), target($one; "no-nvm"; 1; "the faster peer"),
      (target($four; "pmem"; 1; "1 job"), target($four; "no-nvm"; 2; "1 job") | .one = $one),
      target($four; "pmem"; 5; "median")),
  target("sqlite"; "pmem"; 3; "native"), target("sqlite"; "no-nvm"; 1; "the faster peer"),
  target("pgbench1"; "pmem"; 1.5; "native"), target("pgbench1"; "no-nvm"; 1; "the faster peer"),
  target("pgbench4"; "pmem"; 1.2; "native"), target("pgbench4"; "no-nvm"; 1; "the faster peer"),
  target("maildir"; "pmem"; 4; "native"), target("maildir"; "no-nvm"; 1.2; "native"),
  target("tree"; "pmem", "no-nvm"; 1.5; "the faster peer"),
  target("stream-write", "stream-read"; "pmem", "no-nvm"; 0.7; "the lower of floor and native"),
  target("read-dram"; "pmem", "no-nvm"; 0.9; "floor"), target("read-pages"; "pmem"; 0.9; "floor"),
  target("reread"; "pmem", "no-nvm"; 0.9; "native");

# Yields nothing for a target unless every system it names was run.
def judge($all):
  $all[.line] as $line | ($line[.system] | values) as $own
  | def rates(systems): [$line[systems].rate] | select(all);
  if .base == "median" then
    .ratio = $own.p99_us / $own.p50_us | .met = (.ratio < .bound) | .text = "p99 under \(.bound) x median"
  else
    (if .base == "the faster peer" then rates("bindfs", "mergerfs") | max
     elif .base == "the lower of floor and native" then rates("floor", "native") | min
     elif .base == "1 job" then $all[.one][.system].rate | values
     else rates(.base)[] end) as $base
    | select($base) | .ratio = $own.rate / $base | .met = (.ratio >= .bound) | .text = "\(.bound) x \(.base)"
  end;

def rate_cell: if . then "\(.rate | figure) ±\(.spread * 100 | round)%" else "-" end;

summary as $all
| [$all | add | present(system_names)] as $systems
| [targets | judge($all)] as $verdicts
| $conditions,
  "", "Operations a second; ± is half the range of the repeats.", "",
  table("Workload", system_names[$systems[]];
    ($all | present(line_names)) as $line | [line_names[$line], ($all[$line][$systems[]] | rate_cell)]),
  "", "Targets: \($verdicts | map(select(.met)) | length) of \($verdicts | length) met.", "",
  table("Workload", "System", "Target", "Ratio", "Verdict";
    $verdicts[] | [line_names[.line], system_names[.system], .text, (.ratio | figure),
      if .met then "met" else "**missed**" end]),
  "", "Costs of one operation. CPU is the whole machine's, polling and checkpointing included.", "",
  table("Workload", "System", "Median, µs", "p99, µs", "CPU, µs", "FUSE requests", "Backing reads", "Log laps in a run";
    ($all | present(line_names)) as $line | ($all[$line] | present(system_names)) as $system
    | $all[$line][$system]
    | [line_names[$line], system_names[$system],
       (.p50_us, .p99_us, .cpu_seconds * 1e6, .requests, .backing_reads, .laps | figure)])
