import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { ShortTexts } from "../../../../src/source/decoders/short_texts.ts";
import { bytes } from "../../../support/rig.ts";

it("texts with the same hash stay apart, and other than ASCII is left to the caller", () => {
  const texts = new ShortTexts(bytes("AaBBé"));
  assertEquals(texts.at(0, 2), "Aa");
  assertEquals(texts.at(2, 4), "BB");
  assertEquals(texts.at(0, 2), "Aa");
  assertEquals(texts.at(2, 6), undefined);
});
