// The bytes and the parts of a line. This module imports nothing, so that bundlers inline them.

export const NEWLINE = 0x0a;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const ZERO = 0x30;
export const EQUALS = 0x3d;
export const BACKSLASH = 0x5c;
export const INTEGER_SUFFIX = 0x69;

// Where a scan stands in a line. Only a string can hold a newline.

/** Before the measurement. */
export const LEAD = 0;
export const SERIES = 1;
export const FIELDS = 2;
/** After a field's "=". */
export const VALUE = 3;
export const STRING = 4;
/** After a string's closing quote. */
export const CLOSED = 5;
/** In the timestamp, or in a comment. */
export const REST = 6;
