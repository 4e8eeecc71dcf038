/** A default as JSDoc or the manual spells it, such as `"gzip"`, 120,000 or 4 MiB. */
export function valueOf(text) {
  const [, digits, unit] = /^([\d,]+)(?: ([MG])iB)?/.exec(text) ?? [];
  if (digits) return digits.replaceAll(",", "") * ({ M: 2 ** 20, G: 2 ** 30 }[unit] ?? 1);
  return /^`?Infinity/.test(text) ? Infinity : JSON.parse(text.replaceAll("`", ""));
}
