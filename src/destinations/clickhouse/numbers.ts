import { refuse } from "../../base/refusal.ts";
import { floatInJson, printedFloat32, rangeOf, toFloat, toWhole } from "../row_values.ts";
import { type Coder, writeWhole } from "./coder.ts";

export function integerCoder(name: string, bits: number, signed: boolean): Coder {
  const range = rangeOf(name, bits, signed);
  const [least, most] = [Number(range.least), Number(range.most)];
  return {
    write(value, place, target) {
      const usual = Number.isSafeInteger(value) && (value as number) >= least &&
        (value as number) <= most;
      writeWhole(
        target.out,
        bits / 8,
        usual ? value as number : toWhole(range, value, place, target),
      );
    },
    read(from) {
      const whole = from.whole(bits / 8, signed);
      return bits > 32 ? String(whole) : Number(whole);
    },
  };
}

/** `whole` over 10 to the `decimals`, in digits. */
export function formatDecimal(whole: bigint, decimals: number): string {
  const digits = String(whole < 0n ? -whole : whole).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${whole < 0n ? "-" : ""}${digits.slice(0, point)}${decimals ? "." : ""}${
    digits.slice(point)
  }`;
}

export function decimalCoder(digits: number, decimals: number): Coder {
  const most = 10n ** BigInt(digits) - 1n;
  const range = {
    name: `Decimal(${digits}, ${decimals})`,
    least: -most,
    most,
    scale: 10n ** BigInt(decimals),
  };
  const size = digits <= 9 ? 4 : digits <= 18 ? 8 : digits <= 38 ? 16 : 32;
  // Up to 15 digits, a double tells one decimal from every other.
  const [factor, limit] = [Number(range.scale), decimals > 15 ? 0 : 10 ** Math.min(digits, 15)];
  return {
    write(value, place, target) {
      const scaled = typeof value === "number" ? Math.round(value * factor) : NaN;
      const usual = Math.abs(scaled) < limit && scaled / factor === value;
      writeWhole(target.out, size, usual ? scaled : toWhole(range, value, place, target));
    },
    read: (from) => formatDecimal(from.whole(size, true), decimals),
  };
}

export const FLOAT64: Coder = {
  write(value, place, target) {
    const { out } = target;
    out.reserve(8);
    out.view.setFloat64(
      out.length,
      typeof value === "number" ? value : toFloat(64, value, place, target),
      true,
    );
    out.length += 8;
  },
  read: (from) => floatInJson(from.view(8).getFloat64(0, true)),
};

export const FLOAT32: Coder = {
  write(value, place, target) {
    const { out } = target;
    out.reserve(4);
    out.view.setFloat32(out.length, toFloat(32, value, place, target), true);
    out.length += 4;
  },
  read: (from) => floatInJson(printedFloat32(from.view(4).getFloat32(0, true))),
};

export const BOOL: Coder = {
  write(value, place, { out }) {
    out.byte(typeof value === "boolean" ? +value : refuse(place, value, "give true or false"));
  },
  read: (from) => from.byte() !== 0,
};
