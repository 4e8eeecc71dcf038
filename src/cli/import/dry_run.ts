import { toText } from "../../base/bytes.ts";
import { OPENGEMINI } from "../../destinations/opengemini/dialect.ts";
import { type ParsedPoint, typeOf } from "../../line_protocol/point.ts";
import { parseWritten } from "../../line_protocol/reading/parser.ts";
import { formatCount } from "../terminal.ts";
import { formatRange, rangeOf, type TimeRange } from "./preview.ts";

/** The types of further fields are not checked, and further series are not counted. */
const MAX_FIELDS = 100_000;
const MAX_SERIES = 1_000_000;

/**
 * Stands in for an empty server. The sink itself finds what openGemini would drop or alter, except
 * for a field whose type changes, which this answers as the server does.
 */
export class DryRun {
  readonly #types = new Map<string, string>();
  readonly #series = new Set<string>();
  #range: TimeRange | undefined;

  readonly fetch = (url: string, { body }: RequestInit): Promise<Response> => {
    const error = body instanceof Uint8Array ? this.#write(url, body) : undefined;
    return Promise.resolve(
      error ? Response.json({ error }, { status: 400 }) : new Response(null, { status: 204 }),
    );
  };

  /** What the server would hold, if that is anything. */
  get description(): string[] {
    if (!this.#range) return [];
    const { size } = this.#series;
    const series = `${size === MAX_SERIES ? "at least " : ""}${formatCount(size)}`;
    return [`Times: ${formatRange(this.#range)}. Series: ${series}.`];
  }

  /** Notes the lines of `body`, or gives the first conflict among them. */
  #write(url: string, body: Uint8Array): string | undefined {
    const points = toText(body).split("\n").slice(0, -1).map((line) =>
      parseWritten(line, OPENGEMINI)
    );
    for (const point of points) {
      const conflict = this.#conflictOf(url, point);
      if (conflict) return conflict;
    }
    for (const { measurement, tags } of points) {
      if (this.#series.size === MAX_SERIES) break;
      this.#series.add(JSON.stringify([url, measurement, Object.entries(tags).sort()]));
    }
    const known = this.#range ? [this.#range.first, this.#range.last] : [];
    this.#range = rangeOf(points.map(({ timestamp }) => timestamp!).concat(known));
    return undefined;
  }

  #conflictOf(url: string, { measurement, fields }: ParsedPoint): string | undefined {
    for (const [field, value] of Object.entries(fields)) {
      const key = `${url}\n${measurement}\n${field}`;
      const type = typeOf(value)!;
      const known = this.#types.get(key);
      if (known === undefined && this.#types.size < MAX_FIELDS) this.#types.set(key, type);
      if (known === undefined || known === type) continue;
      return `field type conflict: input field "${field}" on measurement "${measurement}" ` +
        `is type ${type}, already exists as type ${known}`;
    }
  }
}
