import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import fc from "fast-check";
import { viewOf } from "../../../src/base/bytes.ts";
import {
  endOfWords,
  indexOfEither,
  indexOfNewlineOrQuote,
  indexOfUnescaped,
  nonDigitsIn,
  paddedView,
  toWords,
} from "../../../src/line_protocol/words.ts";
import { check } from "../../support/generated_points.ts";
import { bytes, range } from "../../support/rig.ts";

/** The bytes that are looked for, and those that differ from them by one bit or by one. */
const near = fc.array(fc.constantFrom(0, 0x0a, 0x0b, 0x8a, 0x22, 0x23, 0xa2, 0x61, 0xff), {
  maxLength: 14,
  size: "max",
}).map((all) => Uint8Array.from(all));

it("a search by words finds what a search by bytes finds, and stops at its end", () => {
  check(3000, near, fc.nat(4), fc.nat(4), (data, skipped, cut) => {
    const end = Math.max(0, data.length - cut);
    const start = Math.min(skipped, end);
    const first = data.findIndex((byte, at) => at >= start && (byte === 0x0a || byte === 0x22));
    const expected = first < 0 ? end : Math.min(first, end);
    assertEquals(indexOfEither(viewOf(data), start, end, 0x0a, 0x22), expected);
  });
});

it("a newline or a quote is found in each place, also behind a byte that has their shared bits", () => {
  for (const [place, decoy] of range(40).flatMap((place) => [[place, "a"], [place, "*"]])) {
    for (const wanted of ["\n", '"']) {
      const view = viewOf(bytes(`\n${decoy.padEnd(place + 1, "a")}${wanted}`.padEnd(60, "a")));
      assertEquals(indexOfNewlineOrQuote(view, 1, 60), place + 2);
      assertEquals(indexOfNewlineOrQuote(view, 1, place + 1), place + 1);
    }
  }
});

it("a backslash hides the byte after it from a search", () => {
  const indexIn = (text) => indexOfUnescaped(viewOf(bytes(text)), 0, text.length, 0x20);
  assertEquals(indexIn("north\\ hall v=1"), 11);
  assertEquals(indexIn("a\\\\ b"), 3);
  assertEquals(indexIn("ends\\"), 5);
});

it("only digits are digits, in each place of a word", () => {
  for (const byte of range(256)) {
    for (const shift of [0, 8, 16, 24]) {
      const word = 0x39393939 & ~(0xff << shift) | byte << shift;
      const isDigit = byte >= 0x30 && byte <= 0x39;
      assertEquals(nonDigitsIn(word), isDigit ? 0 : 0x80 << shift);
    }
  }
});

it("words match their own bytes, and no others", () => {
  for (const length of range(10).slice(1)) {
    const name = bytes("abcdefghi".slice(0, length));
    const line = bytes(",abcdefghi=1");
    assertEquals(endOfWords(paddedView(line), 1, toWords(name)), 1 + length);
    for (const wrong of range(length)) {
      assertEquals(endOfWords(paddedView(line), 1, toWords(name.with(wrong, 0xe1))), 0);
    }
  }
});
