import { assert, assertThrows } from "@std/assert";
import { it } from "@std/testing/bdd";
import { service } from "../../../../support/rig.ts";

it("a slash in a URL's password is refused, and the password is not shown", () => {
  for (
    const url of [
      "http://admin:12/secret@host",
      "http://admin:/secret@host:8086",
      "http://a:1\\secret@h",
      "http://a:1#secret@h",
      "http://a:secret?x@h",
    ]
  ) {
    const { message } = assertThrows(() => service({ url }), TypeError, '"url"');
    assert(!message.includes("secret"), message);
  }
});
