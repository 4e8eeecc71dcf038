// Draws docs/images/adaptive.svg, and prints its figures: node scripts/run.mjs scripts/draw_adaptive.ts

import { writeFileSync } from "node:fs";
import { bestFixed, flinkRule, LINKS, simulate } from "../tests/simulation/links.ts";
import { COLORS, polyline, rect, svg, table, text } from "./figures.ts";

const [WIDTH, HEIGHT, LEFT, TOP, GAP] = [230, 100, 110, 60, 30];
const ROWS = [["batchSize", "Batch size"], ["inFlight", "In flight"], [
  "perSecond",
  "Records/s",
]] as const;

const parts = [
  text(LEFT, 18, "Adaptive sizing", `fill="${COLORS.ours}" font-weight="bold"`),
  text(LEFT + 130, 18, "Flink's rule", `fill="${COLORS.other}" font-weight="bold"`),
  ...ROWS.map(([, label], row) => text(10, TOP + row * (HEIGHT + GAP) + HEIGHT / 2, label)),
];
const figures = [["Link", "Best fixed setting, records/s", "Adaptive", "Flink's rule"]];

for (const [column, [name, link]] of Object.entries(LINKS).entries()) {
  const [ours, flink, best] = [
    await simulate(link, 1),
    await simulate(link, 1, flinkRule()),
    await bestFixed(link),
  ];
  figures.push([
    name,
    Math.round(best).toLocaleString("en"),
    ...[ours, flink].map((run) => `${Math.round(run.perSecond / best * 100)}%`),
  ]);
  const x = LEFT + column * (WIDTH + GAP);
  parts.push(text(x, TOP - 20, name, 'font-weight="bold"'));
  for (const [row, [key]] of ROWS.entries()) {
    const y = TOP + row * (HEIGHT + GAP);
    const most = Math.max(...[...ours.samples, ...flink.samples].map((sample) => sample[key]));
    parts.push(
      rect(x, y, WIDTH, HEIGHT, "#f4f5f7"),
      text(
        x,
        y - 3,
        `0 to ${Math.round(most).toLocaleString("en")}`,
        `fill="${COLORS.muted}" font-size="10"`,
      ),
    );
    for (const [{ samples }, color] of [[flink, COLORS.other], [ours, COLORS.ours]] as const) {
      parts.push(
        polyline(
          samples.map((
            sample,
            i,
          ) => [x + i * WIDTH / 99, y + HEIGHT - 2 - sample[key] / most * (HEIGHT - 6)]),
          color,
        ),
      );
    }
  }
  parts.push(
    text(x + WIDTH, TOP + 3 * (HEIGHT + GAP) - 14, `${link.seconds} s`, 'text-anchor="end"'),
  );
}

writeFileSync(
  "docs/images/adaptive.svg",
  svg(LEFT + 4 * (WIDTH + GAP), TOP + 3 * (HEIGHT + GAP), parts),
);
console.log(table(figures));
