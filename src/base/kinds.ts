// What kind of thing a value is. `instanceof` would miss a value from another realm, as under Jest.

/** Whether `value` is an object, and not an array. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Whether `value` is an object that is nothing but its properties, unlike a `Date` or a `Map`. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || isBuiltIn(value, "Date");
}

export function isMap(value: unknown): value is Map<unknown, unknown> {
  return tagOf(value) === "Map";
}

export function isSet(value: unknown): value is Set<unknown> {
  return tagOf(value) === "Set";
}

export function isUrl(value: unknown): value is URL {
  return tagOf(value) === "URL";
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || isBuiltIn(value, "Error") || tagOf(value) === "DOMException";
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

function tagOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
}

/** These two have no tag of their own. */
function isBuiltIn(value: unknown, name: "Date" | "Error"): boolean {
  return typeof value === "object" && Object.prototype.toString.call(value) === `[object ${name}]`;
}
