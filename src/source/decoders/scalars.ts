// Protobuf's scalar types, each as it stands on the wire and in JSON.

import { attempt } from "../../base/attempt.ts";
import { LongDecimal } from "../../base/json.ts";
import { DELIMITED, FIXED_64, VARINT, type WireReader } from "./wire.ts";

export interface Scalar {
  readonly wireType: number;
  read(from: WireReader): unknown;
  /** It gives `undefined` for a value that is not of this type. */
  fromJson(value: unknown): unknown;
}

/** An integer in JSON is a number, or its digits as a string. */
function integerFromJson(least: bigint, most: bigint): (value: unknown) => bigint | undefined {
  return (value) => {
    const isWhole = typeof value === "bigint" || Number.isSafeInteger(value) ||
      (typeof value === "string" && /^-?\d{1,20}$/.test(value));
    const whole = isWhole ? BigInt(value as string) : undefined;
    return whole !== undefined && whole >= least && whole <= most ? whole : undefined;
  };
}

const signedFromJson = integerFromJson(-(2n ** 63n), 2n ** 63n - 1n);
const unsignedFromJson = integerFromJson(0n, 2n ** 64n - 1n);

export const STRING: Scalar = {
  wireType: DELIMITED,
  read: (from) => from.string(),
  fromJson: (value) => typeof value === "string" ? value : undefined,
};

/** Bytes are given as base64. */
export const BYTES: Scalar = {
  wireType: DELIMITED,
  read: (from) =>
    btoa(Array.from(from.take(from.varint()), (b) => String.fromCharCode(b)).join("")),
  fromJson(value) {
    if (typeof value !== "string") return undefined;
    return attempt(() => btoa(atob(value.replaceAll("-", "+").replaceAll("_", "/"))));
  },
};

export const BOOL: Scalar = {
  wireType: VARINT,
  read: (from) => from.varint() !== 0,
  fromJson: (value) => typeof value === "boolean" ? value : undefined,
};

export const DOUBLE: Scalar = {
  wireType: FIXED_64,
  read: (from) => from.double(),
  fromJson(value) {
    if (typeof value === "number") return value;
    const isNumber = typeof value === "bigint" || value instanceof LongDecimal ||
      (typeof value === "string" && /^(NaN|-?(Infinity|\d+(\.\d+)?([eE][+-]?\d+)?))$/.test(value));
    return isNumber ? Number(`${value}`) : undefined;
  },
};

// Every integer is given as a `bigint`.

export const INT64: Scalar = {
  wireType: VARINT,
  read: (from) => BigInt(from.int64()),
  fromJson: signedFromJson,
};

export const UINT64: Scalar = {
  wireType: VARINT,
  read: (from) => BigInt.asUintN(64, BigInt(from.int64())),
  fromJson: unsignedFromJson,
};

export const SINT32: Scalar = {
  wireType: VARINT,
  read(from) {
    const zigzag = from.varint();
    return BigInt(zigzag >>> 1 ^ -(zigzag & 1));
  },
  fromJson: signedFromJson,
};

export const FIXED64: Scalar = {
  wireType: FIXED_64,
  read: (from) => from.fixed64(),
  fromJson: unsignedFromJson,
};

export const SFIXED64: Scalar = {
  wireType: FIXED_64,
  read: (from) => BigInt.asIntN(64, from.fixed64()),
  fromJson: signedFromJson,
};
