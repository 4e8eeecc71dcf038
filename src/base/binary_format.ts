import { toHex } from "./bytes.ts";
import { sniffUtf16 } from "./text/file.ts";

/** How files that are not text begin, as hex, with `.` for any digit. */
const SIGNATURES: [RegExp, string][] = [
  [/^1f8b/, "gzip"],
  [/^504b0[357]/, "a zip archive or an Excel workbook"],
  [/^d0cf11e0/, "an Excel workbook"],
  [/^28b52ffd/, "Zstandard"],
  [/^fd377a585a/, "xz"],
  [/^425a683.3141/, "bzip2"],
  [/^5041523115/, "Parquet"],
  [/^255044462d/, "PDF"],
  [/^53514c69746520666f/, "an SQLite database"],
];

/** The name of the binary format that `bytes` start with, or nothing if they may be text. */
export function binaryFormatOf(bytes: Uint8Array): string | undefined {
  const hex = toHex(bytes.subarray(0, 12));
  const known = SIGNATURES.find(([signature]) => signature.test(hex))?.[1];
  if (known || sniffUtf16(bytes)) return known;
  // Text may have a control character here and there, but not at the rate of binary data.
  const head = bytes.subarray(0, 512);
  const controls = head.filter((byte) => byte < 9 || (byte > 13 && byte < 27)).length;
  return controls > 2 && controls > head.length / 32 ? "binary data" : undefined;
}
