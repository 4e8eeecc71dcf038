// The fixed sizes of reading and writing. This module imports nothing, so that bundlers inline them.

/** How much of a line that is too long is kept to show. */
export const SHOWN_BYTES = 200;
/** The most bytes of names that are remembered, counting each one's upkeep. */
export const MAX_CACHED_BYTES = 4 << 20;
export const NAME_UPKEEP_BYTES = 400;
/** The same for the names that the copier knows. */
export const MAX_KNOWN_BYTES = 1 << 20;
export const KNOWN_UPKEEP_BYTES = 200;
/** Shorter than any server's limit on a series or a tag. */
export const MAX_COPIED_SERIES_BYTES = 4096;
/** The default limit on the length of a line. */
export const MAX_LINE_BYTES = 1024 * 1024;
