// Turns measurements into Markdown tables, and into the charts of the manual.

import { writeFileSync } from "node:fs";
import { COLORS, rect, svg, table, text } from "../figures.ts";
import type { Rates } from "./rounds.ts";

/** One number for each row and column. */
export interface Figures {
  title: string;
  columns: string[];
  rows: [label: string, values: (number | undefined)[]][];
  decimals: number;
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The rates of the contender `name`, or of the fastest whose name starts with it. */
function ratesOf(rates: Rates, name: string): number[] | undefined {
  if (rates[name]) return rates[name];
  const matching = Object.keys(rates).filter((other) => other.startsWith(name));
  return matching.map((other) => rates[other]).sort((a, b) => median(b) - median(a))[0];
}

/** A contender's median rate, in thousands. */
export function thousands(rates: Rates, name: string): number | undefined {
  const own = ratesOf(rates, name);
  return own && median(own) / 1000;
}

/** The median of the rounds' ratios. Neighbours in time share the machine's load. */
export function ratio(rates: Rates, ours: string, other: string): number | undefined {
  const [own, theirs] = [ratesOf(rates, ours), ratesOf(rates, other)];
  return own && theirs && median(own.map((rate, round) => rate / theirs[round]));
}

/** A table of rates. `labels` has the name of each row's contender, and `results` those of each column. */
export function rateFigures(
  title: string,
  results: Record<string, Rates>,
  labels: Record<string, string>,
): Figures {
  const rows: Figures["rows"] = Object.entries(labels).map(([label, name]) => [
    label,
    Object.values(results).map((rates) => thousands(rates, name)),
  ]);
  return { title, columns: Object.keys(results), rows, decimals: 0 };
}

/** A table of ratios. `labels` has the two contenders of each row. */
export function ratioFigures(
  results: Record<string, Rates>,
  labels: Record<string, [ours: string, other: string]>,
): Figures {
  const rows: Figures["rows"] = Object.entries(labels).map(([label, [ours, other]]) => [
    label,
    Object.values(results).map((rates) => ratio(rates, ours, other)),
  ]);
  return { title: "Times as fast", columns: Object.keys(results), rows, decimals: 2 };
}

function shown(value: number | undefined, decimals: number): string {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value?.toLocaleString("en", digits) ?? "-";
}

export function print({ title, columns, rows, decimals }: Figures): void {
  const cells = rows.map(([label, values]) => [label, ...values.map((n) => shown(n, decimals))]);
  console.log(`\n${table([[title, ...columns], ...cells])}`);
}

const LABEL_WIDTH = 340;
const BAR_WIDTH = 320;
const ROW_HEIGHT = 18;

/** Draws docs/images/NAME.svg: a group of bars for each column. The first `ours` rows stand out. */
export function draw(name: string, figures: Figures, ours: number): void {
  const { title, columns, rows, decimals } = figures;
  const most = Math.max(...rows.flatMap(([, values]) => values.map((value) => value ?? 0)));
  const parts = [text(10, 20, title, 'font-weight="bold"')];
  let y = 24;
  for (const [column, heading] of columns.entries()) {
    y += 12;
    parts.push(text(10, y + 12, heading, 'font-weight="bold"'));
    for (const [row, [label, values]] of rows.entries()) {
      const value = values[column];
      if (value === undefined) continue;
      const width = value / most * BAR_WIDTH;
      parts.push(
        text(LABEL_WIDTH - 8, y + 12, label.replaceAll("`", ""), 'text-anchor="end"'),
        rect(LABEL_WIDTH, y + 1, width, ROW_HEIGHT - 4, row < ours ? COLORS.ours : COLORS.muted),
        text(Math.round(LABEL_WIDTH + width + 6), y + 12, shown(value, decimals)),
      );
      y += ROW_HEIGHT;
    }
  }
  writeFileSync(`docs/images/${name}.svg`, svg(720, y + 12, parts));
}
