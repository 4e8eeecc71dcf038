import { seeded } from "./clock.ts";

/** `count` copies of `bytes`, in each of which some are changed, dropped, repeated or cut off. */
export function* mutations(bytes, count, seed = 1) {
  const random = seeded(seed);
  const below = (n) => Math.floor(random() * n);
  for (let i = 0; i < count; i++) {
    const copy = [...bytes];
    for (let changes = 1 + below(2); changes > 0; changes--) {
      const at = below(copy.length);
      const kind = below(8);
      if (kind === 0) copy.length = at;
      else if (kind === 1) copy.splice(at, 1 + below(4));
      else if (kind === 2) copy.splice(at, 0, ...copy.slice(at, at + below(20)));
      else if (kind === 3) copy[at] = [0, 0x0a, 0x5c, 0x7f, 0x80, 0xff][below(6)];
      else copy[at] ^= 1 << below(8);
    }
    yield Uint8Array.from(copy);
  }
}
