# The results of tests/bench/run as SVG: a panel of bars for each workload, on its own scale.
include "summary";

def colours: {
  native: "#57606a", bindfs: "#afb8c1", mergerfs: "#afb8c1", "no-nvm": "#54aeff", pmem: "#0550ae"
};

def label_at($x; $y; $attributes): "<text x=\"\($x)\" y=\"\($y)\" \($attributes)>\(@html)</text>";

def panel($title):
  . as $cells | [present(colours)] as $systems | ([$cells[$systems[]].rate] | max) as $longest
  | ("\($title), per second" | label_at(0; 0; "font-weight=\"bold\" font-size=\"13\"")),
    ($systems | to_entries[] | (10 + 19 * .key) as $y | .value as $system | $cells[$system].rate
      | (. / $longest * 200 | ceil) as $width
      | (system_names[$system] | label_at(150; $y + 12; "text-anchor=\"end\"")),
        "<rect x=\"156\" y=\"\($y)\" width=\"\($width)\" height=\"15\" fill=\"\(colours[$system])\"/>",
        (figure | label_at(161 + $width; $y + 12; "")));

summary as $all
| ["commit", "sqlite", "pgbench1", "maildir", "tree", "stream-write" | select($all[.])] as $lines
| (($lines | length / 2 | ceil) * 135 + 15) as $height
| "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"880\" height=\"\($height)\" viewBox=\"0 0 880 \($height)\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#1f2328\" role=\"img\">",
  "<title>Operations a second on nvtierfs, the disk's own filesystem and two FUSE peers; longer is better</title>",
  "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>",
  ($lines | to_entries[]
    | "<g transform=\"translate(\(15 + .key % 2 * 435) \(28 + (.key / 2 | floor) * 135))\">",
      (.value as $line | $all[$line] | panel(line_names[$line])),
      "</g>"),
  "</svg>"
