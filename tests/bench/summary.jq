# Turns bench_load's results into medians, and names the lines and systems.

def median: map(values) | sort
  | if length == 0 then null else (.[(length - 1) / 2 | floor] + .[length / 2 | floor]) / 2 end;

def grouped: tostring | if length > 3 then (.[:-3] | grouped) + "," + .[-3:] else . end;

def figure:
  if . == null then "-"
  elif . >= 100 then round | grouped
  elif . >= 10 then . * 10 | round / 10 | tostring
  else . * 100 | round / 100 | tostring end;

def table(heads; rows):
  [heads] as $heads | ($heads, ($heads | map("---")), rows) | "| " + join(" | ") + " |";

def system_names: {
  ext4: "ext4", xfs: "XFS", tmpfs: "tmpfs", bindfs: "bindfs", mergerfs: "mergerfs", floor: "floor",
  "floor-direct": "floor, direct_io", "no-nvm": "no NVM", "no-nvm-client": "no NVM, client",
  pmem: "emulated pmem", "pmem-client": "emulated pmem, client"
};

def line_names: {
  "log-commit": "4 KiB write+fdatasync round a log",
  commit: "4 KiB random write+fsync",
  commit4: "4 KiB random write+fsync, 4 jobs",
  "commit-text": "4 KiB random write+fsync, compressible",
  "commit4-text": "4 KiB random write+fsync, 4 jobs, compressible",
  "append-commit": "256 B append+fdatasync",
  append: "256 B append, no sync",
  "read-dram": "4 KiB direct read, from DRAM",
  "read-pages": "4 KiB direct read, from the page tier",
  reread: "4 KiB re-read, from the kernel's cache",
  sqlite: "SQLite WAL commits",
  volume: "SQLite, data on a 3,000 IOPS volume",
  pgbench1: "pgbench, 1 client",
  pgbench4: "pgbench, 4 clients",
  redis: "Redis, appendfsync always",
  rocksdb: "RocksDB db_bench, sync",
  mariadb: "MariaDB inserts",
  maildir: "Maildir deliveries",
  tree: "Untar, stat and remove, entries",
  untar: "Untar alone",
  stat: "Stat alone",
  remove: "Remove alone",
  "stream-write": "Sequential write, MiB",
  "stream-read": "Sequential cold read, MiB"
};

def per_operation(amount): map(select(amount != null) | amount / .operations) | median;

# {line: {system: cell}}
def summary:
  reduce group_by([.line, .system])[] as $runs ({};
    .[$runs[0].line][$runs[0].system] = ($runs | map(.operations / .seconds) as $rates | {
      rate: ($rates | median),
      spread: ((($rates | max) - ($rates | min)) / 2 / ($rates | median)),
      p50_us: (map(.p50_us) | median),
      p99_us: (map(.p99_us) | median),
      cpu_seconds: per_operation(.cpu_seconds),
      requests: per_operation(.requests),
      fallbacks: per_operation(.fallbacks),
      backing_reads: per_operation(.backing_reads),
      laps: (map(.laps) | median)
    }));

# The keys of `names` that the input has, in the order of `names`.
def present(names): . as $have | names | keys_unsorted[] | select($have[.]);
