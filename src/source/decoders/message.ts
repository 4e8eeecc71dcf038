// Reads a protobuf message by its schema, from the wire or from JSON, into the same plain objects.

import { isObject } from "../../base/kinds.ts";
import { show } from "../../base/messages.ts";
import type { Scalar } from "./scalars.ts";
import { DELIMITED, Malformed, WireReader } from "./wire.ts";

/** A field. A message's schema is behind a function, since it may contain itself. */
export interface Field {
  readonly name: string;
  readonly type: Scalar | (() => Schema);
  readonly isRepeated?: boolean;
  readonly shortcut?: Shortcut | undefined;
}

/** A fast path for the usual form of a frequent message. Each function gives nothing for another form. */
export interface Shortcut {
  read(from: WireReader): object | undefined;
  fromJson(json: unknown): object | undefined;
}

/** The fields that are needed, by their numbers. Any other is skipped. */
export type Schema = Readonly<Record<number, Field>>;

type Message = Record<string, unknown>;

/** How many messages may lie within each other. */
const MAX_DEPTH = 32;

/** It throws `Malformed`. `onItem` is called for each message and each item of a list, and may throw. */
export function decodeMessage(bytes: Uint8Array, schema: Schema, onItem: () => void): Message {
  const from = new WireReader(bytes);

  function readMessage(schema: Schema, message: Message, depth: number): Message {
    checkDepth(depth);
    while (!from.isDone) {
      const key = from.varint();
      const field = schema[Math.floor(key / 8)];
      if (field) readField(field, key % 8, message, depth);
      else from.skip(key);
    }
    return message;
  }

  function readField(field: Field, wireType: number, message: Message, depth: number): void {
    const { name, type, isRepeated } = field;
    const isMessage = typeof type === "function";
    if (!isMessage && wireType === type.wireType) return put(message, field, type.read(from));
    if (wireType !== DELIMITED || !(isMessage || isRepeated)) {
      throw new Malformed(`"${name}" has the wire type ${wireType}`);
    }
    const outerEnd = from.enter();
    const start = from.position;
    const usual = field.shortcut?.read(from);
    if (usual) put(message, field, usual);
    else if (isMessage) {
      from.rewind(start);
      // A single message that comes twice is merged.
      const earlier = isRepeated ? undefined : message[name] as Message | undefined;
      put(message, field, readMessage(type(), earlier ?? {}, depth + 1));
    } else {
      while (!from.isDone) put(message, field, type.read(from));
    }
    from.leave(outerEnd);
  }

  function put(message: Message, { name, type, isRepeated }: Field, value: unknown): void {
    if (isRepeated || typeof type === "function") onItem();
    const list = isRepeated ? message[name] as unknown[] | undefined : undefined;
    if (list) list.push(value);
    else message[name] = isRepeated ? [value] : value;
  }

  return readMessage(schema, {}, 0);
}

/** The same for parsed JSON, in which a name may be in camel case or as the .proto file has it. */
export function messageFromJson(json: unknown, schema: Schema, depth = 0): Message {
  checkDepth(depth);
  if (!isObject(json)) throw new Malformed(`${show(json)} stands in the place of an object`);
  const message: Message = {};
  const fields = fieldsByName(schema);
  for (const key in json) {
    const field = fields.get(key) ??
      fields.get(key.replace(/_([a-z])/g, (_, c) => c.toUpperCase()));
    const value = json[key];
    if (!field || value === null) continue;
    const { name } = field;
    if (!field.isRepeated) message[name] = valueFromJson(value, field, depth);
    else if (Array.isArray(value)) message[name] = value.map((v) => valueFromJson(v, field, depth));
    else throw new Malformed(`"${name}" is ${show(value)}, and not an array`);
  }
  return message;
}

const BY_NAME = new WeakMap<Schema, Map<string, Field>>();

function fieldsByName(schema: Schema): Map<string, Field> {
  const known = BY_NAME.get(schema);
  if (known) return known;
  const fields = new Map(Object.values(schema).map((field) => [field.name, field]));
  BY_NAME.set(schema, fields);
  return fields;
}

function valueFromJson(json: unknown, { name, type, shortcut }: Field, depth: number): unknown {
  if (typeof type === "function") {
    return shortcut?.fromJson(json) ?? messageFromJson(json, type(), depth + 1);
  }
  const value = type.fromJson(json);
  if (value === undefined) throw new Malformed(`"${name}" cannot be ${show(json)}`);
  return value;
}

function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw new Malformed(`its messages are nested over ${MAX_DEPTH} deep`);
}
