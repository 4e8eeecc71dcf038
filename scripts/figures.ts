// The little SVG and Markdown that the manual's figures need.

export const COLORS = { ours: "#0b6bcb", other: "#c2570c", muted: "#8a8f98" };

export function text(x: number, y: number, content: string, attributes = ""): string {
  const escaped = content.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}

export function rect(x: number, y: number, width: number, height: number, fill: string): string {
  return `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;
}

export function polyline(points: [number, number][], stroke: string): string {
  const list = points.map((point) => point.map((n) => n.toFixed(1)).join(",")).join(" ");
  return `<polyline points="${list}" fill="none" stroke="${stroke}" stroke-width="1.5"/>`;
}

export function svg(width: number, height: number, parts: string[]): string {
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" ` +
    `font-family="sans-serif" font-size="12" fill="#1c1e21">\n` +
    `${[rect(0, 0, width, height, "#fff"), ...parts].join("\n")}\n</svg>\n`;
}

/** A Markdown table. */
export function table([head, ...rows]: (string | number)[][]): string {
  return [head, head.map(() => "-"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}
