// In a database with tag arrays, openGemini reads brackets in a tag as a list of values.

/** Whether a database with tag arrays would store other tags than those of `series`. */
export function isReadAsArray(series: string): boolean {
  return series.split("]").slice(0, -1).some((part) => {
    const at = part.indexOf("[");
    return at > 0 && (part[at - 1] === "=" || part.includes(",", at));
  });
}
