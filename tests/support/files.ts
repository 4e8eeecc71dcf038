import { bytes } from "./rig.ts";

/** `text` as editors save it: forms that must read like it, and Latin-1, which must be named. */
export function savedForms(text) {
  const codes = (all) => all.split("").map((c) => c.charCodeAt(0));
  const utf16 = (all, order) =>
    Uint8Array.from(codes(all).flatMap((c) => order([c & 0xff, c >> 8])));
  const latin1 = Uint8Array.from(codes(text));
  return {
    sound: [
      `\ufeff${text}`,
      bytes(`\ufeff${text.replaceAll("\n", "\r\n")}`),
      text.replaceAll("\n", "\r"),
      `\n${text.replaceAll("\n", " \t\n\n  ")}`,
      utf16(`\ufeff${text}`, (pair) => pair),
      utf16(`\ufeff${text}`, (pair) => pair.reverse()),
      utf16(text, (pair) => pair),
    ],
    latin1: [
      latin1,
      new TextDecoder().decode(latin1),
      new TextDecoder().decode(utf16(`\ufeff${text}`, (pair) => pair)),
    ],
  };
}
