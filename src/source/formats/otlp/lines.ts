import { ByteWriter } from "../../../base/bytes.ts";
import { Line } from "../../../line_protocol/reading/splitter.ts";
import { floatText } from "../../../line_protocol/writing/format.ts";
import { escapeName } from "../../../line_protocol/writing/names.ts";
import type { LineOutput } from "../line_output.ts";
import { badLine, PointLines } from "../point_lines.ts";
import { decimalText, tagsOf } from "./attributes.ts";
import { type Row, rowsOf } from "./rows.ts";
import type { ExportRequest, ScopeMetrics } from "./schema.ts";

/** Text that a line holds as it is. */
const PLAIN = /^[!-+\--<>-[\]-~]+$/;
/** Text that a line holds once its commas, spaces and equals signs are escaped. */
const ESCAPABLE = /^[^\\\p{Cc}\p{Cs}]+$/u;

/** Some tags, which win over those of the same keys on a narrower level. */
interface SharedTags {
  readonly tags: ReadonlyMap<string, string>;
  /** As they stand in a line, unless one of them needs more care. */
  readonly text: string | undefined;
}

/** Turns a request into lines. */
export class OtlpLines {
  /** For each line, how many data points it has. */
  readonly pointCounts: number[] = [];
  readonly #out: LineOutput;
  readonly #points = new PointLines("ns");
  readonly #text = new ByteWriter();
  readonly #line = new Line();

  constructor(out: LineOutput) {
    this.#out = out;
  }

  addRequest({ resourceMetrics = [] }: ExportRequest): void {
    for (const { resource, scopeMetrics = [] } of resourceMetrics) {
      const tags = tagsOf(resource?.attributes, decimalText);
      for (const scoped of scopeMetrics) this.#addScope(scoped, tags);
    }
  }

  #addScope(scoped: ScopeMetrics, resourceTags: ReadonlyMap<string, string>): void {
    // Only a scope with rows pays for a copy of the resource.
    let shared: SharedTags | undefined;
    for (const row of rowsOf(scoped, () => this.#out.skip())) {
      if (!shared) this.#out.reserve(resourceTags.size);
      shared ??= sharedTagsOf(scoped, resourceTags);
      this.pointCounts.push(row.points);
      this.#out.add(this.#usualLine(row, shared) ?? this.#carefulLine(row, shared));
    }
  }

  /** The line of a row in which no name or value needs more than escaping. */
  #usualLine(row: Row, shared: SharedTags): Line | undefined {
    const { measurement, tags, fields, time, fault } = row;
    if (fault || shared.text === undefined || !/^[\w@][\w@.:-]*$/.test(measurement)) return;
    const ownTags = textOfTags(tags, shared.tags);
    if (ownTags === undefined) return;
    let text = measurement + ownTags + shared.text;
    let separator = " ";
    for (const [key, value] of fields) {
      if (!PLAIN.test(key) || key.includes('"')) return;
      text += `${separator}${key}=${typeof value === "number" ? floatText(value) : `${value}i`}`;
      separator = ",";
    }
    this.#text.length = 0;
    this.#text.utf8(`${text} ${time}`);
    const line = this.#line;
    line.bytes = this.#text.data;
    line.end = this.#text.length;
    line.lineNumber = this.#out.nextNumber;
    return line;
  }

  #carefulLine({ measurement, tags, fields, time, fault }: Row, shared: SharedTags): Line {
    // Tags without a value take time here, and no room in the line.
    this.#out.reserve(shared.tags.size);
    const point = {
      measurement,
      tags: Object.fromEntries([...tags, ...shared.tags]),
      fields: Object.fromEntries(fields),
      timestamp: time,
    };
    const number = this.#out.nextNumber;
    return fault ? badLine(point, number, fault) : this.#points.lineOf(point, number);
  }
}

function sharedTagsOf({ scope }: ScopeMetrics, resource: ReadonlyMap<string, string>): SharedTags {
  const tags = new Map(resource);
  if (scope?.name) tags.set("otel.library.name", scope.name);
  if (scope?.version) tags.set("otel.library.version", scope.version);
  return { tags, text: textOfTags(tags) };
}

/** `tags` as they stand in a line, but for those that are empty or `overruled`. */
function textOfTags(
  tags: ReadonlyMap<string, string>,
  overruled?: ReadonlyMap<string, string>,
): string | undefined {
  let text = "";
  for (const [key, value] of tags) {
    if (value === "" || overruled?.has(key)) continue;
    const [name, escapedValue] = [escaped(key), escaped(value)];
    if (name === undefined || escapedValue === undefined) return undefined;
    text += `,${name}=${escapedValue}`;
  }
  return text;
}

function escaped(text: string): string | undefined {
  if (PLAIN.test(text)) return text;
  return ESCAPABLE.test(text) ? escapeName(text, "tag", false) : undefined;
}
