# The results of tests/bench/run as Markdown: rates, targets, then each measurement's costs.
include "summary";

def target($line; $system; $bound; $base): {$line, $system, $bound, $base};

def targets:
  target("log-commit"; "pmem-client"; 30; "ext4"), target("log-commit"; "pmem-client"; 20; "p99"),
  target("commit"; "pmem-client"; 15; "ext4"),
  target("log-commit", "commit"; "pmem"; 0.9; "floor"),
  target("log-commit", "commit"; "no-nvm"; 1; "ext4"),
  target("append-commit"; "pmem-client"; 50; "ext4"), target("append-commit"; "no-nvm"; 2; "ext4"),
  target("append", "read-dram", "read-pages"; "pmem-client"; 4; "pmem"),
  target("append", "read-dram"; "no-nvm-client"; 4; "no-nvm"),
  target("sqlite"; "pmem-client"; 2.5; "pmem"), target("sqlite"; "pmem-client"; 10; "ext4"),
  target("sqlite"; "no-nvm"; 1; "ext4"), target("volume"; "no-nvm"; 8; "ext4"),
  (("pgbench1", "pgbench4", "redis", "rocksdb", "mariadb") as $line
    | target($line; "pmem-client"; 0.8; "tmpfs"), target($line; "no-nvm"; 1; "ext4"));

# Yields nothing for a target unless every system it names was run.
def judge($all):
  $all[.line] as $line | ($line[.system] | values) as $own
  | if .base == "p99" then
      .ratio = $own.p99_us | .met = (.ratio < .bound) | .text = "p99 under \(.bound) µs"
    else
      ($line[.base].rate | values) as $base | .ratio = $own.rate / $base | .met = (.ratio >= .bound)
      | .text = "\(.bound) x \(system_names[.base])"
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
  table("Workload", "System", "Target", "Measured", "Verdict";
    $verdicts[] | [line_names[.line], system_names[.system], .text, (.ratio | figure),
      if .met then "met" else "**missed**" end]),
  "", "Costs of one operation. CPU is the whole machine's, polling and checkpointing included.", "",
  table("Workload", "System", "Median, µs", "p99, µs", "CPU, µs", "FUSE requests", "Fallbacks", "Backing reads", "Log laps in a run";
    ($all | present(line_names)) as $line | ($all[$line] | present(system_names)) as $system
    | $all[$line][$system]
    | [line_names[$line], system_names[$system],
       (.p50_us, .p99_us, .cpu_seconds * 1e6, .requests, .fallbacks, .backing_reads, .laps | figure)])
