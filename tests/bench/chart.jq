# The results of tests/bench/run as SVG: a panel of bars for each workload, on its own scale.
include "summary";

def colours: {
  ext4: "#57606a", xfs: "#8c959f", tmpfs: "#d0d7de", "no-nvm": "#80ccff", "no-nvm-client": "#54aeff",
  pmem: "#0969da", "pmem-client": "#033d8b"
};

def label_at($x; $y; $attributes): "<text x=\"\($x)\" y=\"\($y)\" \($attributes)>\(@html)</text>";

def panel($title):
  . as $cells | [present(colours)] as $systems | ([$cells[$systems[]].rate] | max) as $longest
  | ("\($title), per second" | label_at(0; 0; "font-weight=\"bold\" font-size=\"13\"")),
    ($systems | to_entries[] | (8 + 16 * .key) as $y | .value as $system | $cells[$system].rate
      | (. / $longest * 200 | ceil) as $width
      | (system_names[$system] | label_at(150; $y + 11; "text-anchor=\"end\"")),
        "<rect x=\"156\" y=\"\($y)\" width=\"\($width)\" height=\"13\" fill=\"\(colours[$system])\"/>",
        (figure | label_at(161 + $width; $y + 11; "")));

summary as $all
| ["log-commit", "commit", "append-commit", "append", "read-dram", "sqlite", "volume", "pgbench1", "redis",
   "rocksdb", "mariadb", "tree" | select($all[.])] as $lines
| (($lines | length / 2 | ceil) * 150 + 15) as $height
| "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"880\" height=\"\($height)\" viewBox=\"0 0 880 \($height)\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#1f2328\" role=\"img\">",
  "<title>Operations a second on ext4, XFS, tmpfs and nvtierfs (blue); longer is better</title>",
  "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>",
  ($lines | to_entries[]
    | "<g transform=\"translate(\(15 + .key % 2 * 435) \(28 + (.key / 2 | floor) * 150))\">",
      (.value as $line | $all[$line] | panel(line_names[$line])),
      "</g>"),
  "</svg>"
