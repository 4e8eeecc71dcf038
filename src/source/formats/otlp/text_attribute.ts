import { isObject } from "../../../base/kinds.ts";
import type { Shortcut } from "../../decoders/message.ts";
import { DELIMITED, keyOf } from "../../decoders/wire.ts";

const KEY = keyOf(1, DELIMITED);
const VALUE = keyOf(2, DELIMITED);
const STRING_VALUE = keyOf(1, DELIMITED);

/** A KeyValue that has a key and then a string, and no more. Most messages of a request are these. */
export const TEXT_ATTRIBUTE: Shortcut = {
  read(from) {
    if (from.isDone || from.varint() !== KEY) return undefined;
    const key = from.string();
    if (from.isDone || from.varint() !== VALUE) return undefined;
    const outerEnd = from.enter();
    const stringValue = !from.isDone && from.varint() === STRING_VALUE ? from.string() : undefined;
    const isAll = stringValue !== undefined && from.isDone;
    from.leave(outerEnd);
    return isAll && from.isDone ? { key, value: { stringValue } } : undefined;
  },

  fromJson(json) {
    if (!isObject(json) || typeof json.key !== "string" || !isObject(json.value)) return undefined;
    for (const name in json.value) if (name !== "stringValue") return undefined;
    return typeof json.value.stringValue === "string" ? json : undefined;
  },
};
