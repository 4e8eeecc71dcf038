/** `name` without what people and files vary: letter case, a byte-order mark, spaces and separators. */
export function looseName(name: string): string {
  return name.normalize("NFC").toLowerCase().replace(/[\s_-]+/g, "");
}
