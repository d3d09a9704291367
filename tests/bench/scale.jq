# The results of tests/bench/scale as Markdown: a table for each part, a column for each size.
include "summary";

def part_names: {
  spread: "Empty files, 1,000 a directory", flat: "Empty files, one directory",
  data: "Incompressible data", overwrites: "4 KiB random overwrites",
  recovery: "A log full of 4 KiB writes", idle: "An idle mount"
};

def in_order(key): reduce (.[] | key) as $key ([]; if index([$key]) then . else . + [$key] end);

def verdict: if . then "met" else "**missed**" end;

def judged:
  .[0].limit as $limit | map(.value)
  | if $limit == "" then ""
    elif $limit == "growth" then (last / first) as $growth
      | "grows \($growth | figure) x, under 1.5: \($growth < 1.5 | verdict)"
    else "under \($limit): \(max < ($limit | tonumber) | verdict)" end;

"\($conditions); \(system_names[$system]).",
(in_order(.part)[] as $part | map(select(.part == $part))
  | "", table(part_names[$part], (in_order(.size)[] | (tonumber | figure)? // .), "Target";
      in_order(.measure)[] as $measure | map(select(.measure == $measure))
      | [$measure, (.[].value | figure), judged]))
