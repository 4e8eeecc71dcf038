import { type Range, toWhole } from "../../base/numbers/whole.ts";
import { refuse } from "../../base/refusal.ts";
import { floatInJson, printedFloat32, toFloat } from "../row_values.ts";
import { type Coder, writeWhole } from "./coder.ts";

export function integerCoder(range: Range, bits: number): Coder {
  const least = Math.max(Number(range.least), Number.MIN_SAFE_INTEGER);
  const most = Math.min(Number(range.most), Number.MAX_SAFE_INTEGER);
  const size = bits / 8;
  return {
    write(value, place, target) {
      const fits = typeof value === "number" && Number.isInteger(value) &&
        value >= least && value <= most;
      writeWhole(target.out, size, fits ? value : toWhole(range, value, place, target));
    },
    read(from) {
      const whole = range.least < 0n ? from.signed(size) : from.unsigned(size);
      return bits > 32 ? String(whole) : Number(whole);
    },
  };
}

/** `whole` over 10 to the `decimals`, in digits. */
export function formatDecimal(whole: bigint, decimals: number): string {
  const digits = String(whole < 0n ? -whole : whole).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const sign = whole < 0n ? "-" : "";
  const fraction = decimals > 0 ? `.${digits.slice(point)}` : "";
  return `${sign}${digits.slice(0, point)}${fraction}`;
}

/** The bytes that hold a decimal of so many `digits`. */
function sizeOfDecimal(digits: number): number {
  if (digits <= 9) return 4;
  if (digits <= 18) return 8;
  return digits <= 38 ? 16 : 32;
}

export function decimalCoder(digits: number, decimals: number): Coder {
  const most = 10n ** BigInt(digits) - 1n;
  const range = {
    name: `Decimal(${digits}, ${decimals})`,
    least: -most,
    most,
    scale: 10n ** BigInt(decimals),
  };
  const size = sizeOfDecimal(digits);
  const factor = Number(range.scale);
  // Up to 15 digits, a double tells one decimal from every other.
  const limit = decimals > 15 ? 0 : 10 ** Math.min(digits, 15);
  return {
    write(value, place, target) {
      const scaled = typeof value === "number" ? Math.round(value * factor) : NaN;
      const usual = Math.abs(scaled) < limit && scaled / factor === value;
      writeWhole(target.out, size, usual ? scaled : toWhole(range, value, place, target));
    },
    read: (from) => formatDecimal(from.signed(size), decimals),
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
    if (typeof value !== "boolean") refuse(place, value, "give true or false");
    out.byte(value ? 1 : 0);
  },
  read: (from) => from.byte() !== 0,
};
