type Row = Readonly<Record<string, unknown>>;

/**
 * `row[key]`, read at one of several places in the code. Engines cache a lookup by its place, and
 * one that always sees the same key costs a tenth of one that sees many. Any `site` is correct.
 */
export function property(row: Row, key: string, site: number): unknown {
  // deno-fmt-ignore
  switch (site) {
    case 0: return row[key];
    case 1: return row[key];
    case 2: return row[key];
    case 3: return row[key];
    case 4: return row[key];
    case 5: return row[key];
    case 6: return row[key];
    case 7: return row[key];
    case 8: return row[key];
    case 9: return row[key];
    case 10: return row[key];
    case 11: return row[key];
    default: return row[key];
  }
}
