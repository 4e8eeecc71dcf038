import { COLORS, rect, svg, text } from "../figures.ts";
import type { Rates } from "./compare.ts";

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The median in millions, and half the distance between the quartiles. */
export function shown(values: number[] | undefined): string {
  if (!values) return "";
  const sorted = values.toSorted((a, b) => a - b);
  const spread = (sorted[sorted.length * 3 >> 2] - sorted[sorted.length >> 2]) / 2 / median(values);
  return `${(median(values) / 1e6).toFixed(2)} ±${Math.round(spread * 100)}%`;
}

/** The rates of the fastest contender whose name starts with `prefix`. */
export function fastest(rates: Rates, prefix: string): number[] | undefined {
  return Object.entries(rates).filter(([name]) => name.startsWith(prefix)).map(([, values]) =>
    values
  )
    .sort((a, b) => median(b) - median(a))[0];
}

/** The median of the rounds' ratios. Neighbours in time share the machine's mood. */
export function ratio(rates: Rates, ours: string, other: string): string {
  const [own, theirs] = [rates[ours], rates[other] ?? fastest(rates, other)];
  return own && theirs ? median(own.map((rate, round) => rate / theirs[round])).toFixed(2) : "-";
}

/** Bars of records a second, a group for each runtime. */
export function chart(byRuntime: [string, Rates][]): string {
  const bars = (rates: Rates): [string, number[] | undefined, string][] => [
    ["sink, arrays", rates["arrays"], COLORS.ours],
    ["sink, add", rates["add"], COLORS.ours],
    ["sink, one record a chunk", rates["one record a chunk"], COLORS.ours],
    ["sink, arrays, gzip", rates["arrays, gzip"], COLORS.ours],
    ["fastest peer", fastest(rates, "peer:"), COLORS.muted],
    ["fastest peer, gzip", fastest(rates, "peer with gzip"), COLORS.muted],
  ];
  const most = Math.max(...byRuntime.map(([, rates]) => median(rates["arrays"])));
  const parts = [
    text(
      10,
      20,
      "Million records a second: record A, to a discarding server",
      'font-weight="bold"',
    ),
  ];
  let y = 24;
  for (const [runtime, rates] of byRuntime) {
    parts.push(text(10, (y += 12) + 12, runtime, 'font-weight="bold"'));
    for (const [label, values, color] of bars(rates)) {
      if (!values) continue;
      const width = median(values) / most * 420;
      parts.push(
        text(240, y + 12, label, 'text-anchor="end"'),
        rect(248, y + 1, width, 14, color),
        text(Math.round(254 + width), y + 12, (median(values) / 1e6).toFixed(2)),
      );
      y += 18;
    }
  }
  return svg(720, y + 12, parts);
}
