// The fixed values of the stored format. This module imports nothing, so that bundlers inline them.

/** "OGSK", as a little-endian word. */
export const MAGIC = 0x4b53474f;
export const VERSION = 1;
/** The magic, the checksum and the version. */
export const FRAME_BYTES = 12;
/** The size of a chunk in a store that states no limit. */
export const DEFAULT_VALUE_BYTES = 8_388_608;
export const TAKEOVER_TRIES = 20;
/** Stands in the place of the epoch in the keys of refused records. */
export const REFUSED = "r";
