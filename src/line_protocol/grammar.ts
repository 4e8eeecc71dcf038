// The bytes that mean something in a line.

export const NEWLINE = 0x0a;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const HASH = 0x23;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const POINT = 0x2e;
export const ZERO = 0x30;
export const EQUALS = 0x3d;
export const OPENING_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const INTEGER_SUFFIX = 0x69;
export const UNSIGNED_SUFFIX = 0x75;
export const DELETE = 0x7f;

/** The default limit on the length of a line. */
export const MAX_LINE_BYTES = 1024 * 1024;
