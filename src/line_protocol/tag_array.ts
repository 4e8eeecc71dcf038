/**
 * A tag that a line has written as a list, as in `slot=[a,b]`. An openGemini database with tag
 * arrays stores one point for each value.
 */
export class TagArray {
  readonly values: readonly string[];

  constructor(values: readonly string[]) {
    this.values = values;
  }

  /** The list as it stands in a line, with each value escaped by `escape`. */
  format(escape: (value: string) => string): string {
    return `[${this.values.map(escape).join(",")}]`;
  }
}

/**
 * Matches a list of two or more values, up to the end of its tag. `[a]` is no list, since that is
 * also how standard line protocol writes a value in brackets.
 */
export const WRITTEN_TAG_ARRAY: RegExp =
  /\[(?:\\[ =\\]|[^\\ ,=[\]])+(?:,(?:\\[ =\\]|[^\\ ,=[\]])+)+\](?=[, ]|$)/;
