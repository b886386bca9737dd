/** What a file's bytes say about it, where that makes the browser and the command read it differently. */

export interface Sniffed {
  /** The format's usual name, if it is known. */
  format: string | undefined;
  /** The command cannot read it, or might turn it otherwise than this browser has. */
  needsCopy: boolean;
  /** It has a colour profile that is not plainly sRGB, or inks. */
  hasOtherColors: boolean;
  isDeep: boolean;
  /** The same for files with the same content, whatever their names. */
  fingerprint: string;
}

const SIGNATURES: Record<string, RegExp> = {
  JPEG: /^\xff\xd8\xff/,
  PNG: /^\x89PNG/,
  WebP: /^RIFF.{4}WEBP/s,
  GIF: /^GIF8/,
  BMP: /^BM/,
  TIFF: /^(II[*+]\0|MM\0[*+])/,
  AVIF: /^.{4}ftyp(.{4}){0,8}avi[fs]/s,
  HEIC: /^.{4}ftyp(hei|hev|mif1)/s,
  "JPEG XL": /^(\xff\n|.{4}JXL )/s,
  OpenEXR: /^v\/1/,
  Netpbm: /^P[1-7]\s/,
  PDF: /^%PDF/,
  SVG: /^\W*<(\?xml|!).*<svg|^\W*<svg/s,
};

/** Every browser reads these, and so does the command. */
export const SHARED_FORMATS = ["JPEG", "PNG", "WebP", "GIF", "BMP"];
export const COMMAND_FORMATS = [...SHARED_FORMATS, "TIFF", "OpenEXR", "Netpbm"];

function letters(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 4096));
}

/** The chunks of a PNG or WebP file, or the segments before a JPEG's pixels, each with its name or marker. */
function* partsOf(bytes: Uint8Array, format: string | undefined): Generator<[string, Uint8Array]> {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = { PNG: 8, WebP: 12, JPEG: 2 }[format ?? ""] ?? Infinity; at + 8 <= bytes.length; ) {
    if (format === "JPEG") {
      if (bytes[at] !== 0xff || bytes[at + 1] === 0xda) return;
      const end = at + 2 + view.getUint16(at + 2);
      yield [view.getUint8(at + 1).toString(16), bytes.subarray(at + 4, end)];
      at = end;
    } else {
      const [name, length] = format === "PNG" ? [at + 4, view.getUint32(at)] : [at, view.getUint32(at + 4, true)];
      yield [letters(bytes.subarray(name, name + 4)), bytes.subarray(at + 8, at + 8 + length)];
      at += 8 + length + (format === "PNG" ? 4 : length % 2);
    }
  }
}

/** Whether EXIF has an orientation other than 1. The pattern is that tag's entry, in either byte order. */
function isTurned(exif: Uint8Array): boolean {
  // eslint-disable-next-line no-control-regex -- these are bytes
  return /\x01\x12\0\x03\0\0\0\x01\0[\x02-\x08]|\x12\x01\x03\0\x01\0\0\0[\x02-\x08]\0/.test(letters(exif));
}

/** FNV-1a over bytes from all through the file. */
function fingerprintOf(bytes: Uint8Array): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < bytes.length; at += 1 + (bytes.length >> 16)) hash = Math.imul(hash ^ (bytes[at] ?? 0), 0x01000193);
  return `${bytes.length}-${hash >>> 0}`;
}

export function sniff(bytes: Uint8Array): Sniffed {
  const start = letters(bytes);
  const format = Object.keys(SIGNATURES).find((name) => SIGNATURES[name]?.test(start));
  const needsCopy = !SHARED_FORMATS.includes(format ?? "");
  const found = { format, needsCopy, hasOtherColors: false, isDeep: false, fingerprint: fingerprintOf(bytes) };
  for (const [name, data] of partsOf(bytes, format)) {
    const text = (): string => letters(data).replaceAll("\0", "");
    const isProfile = ["iCCP", "ICCP", "cICP"].includes(name) || (name === "e2" && text().startsWith("ICC_PROFILE"));
    const hasInks = /^c[0-2]$/.test(name) && data[5] === 4;
    // PNG states 1 / 2.2 as 45455, which is 0xb18f.
    const hasGamma = name === "gAMA" && data[2] !== 0xb1;
    found.hasOtherColors ||= (isProfile && !text().includes("sRGB")) || hasInks || hasGamma;
    found.isDeep ||= name === "IHDR" && data[8] === 16;
    // Browsers agree on a JPEG's orientation, but not on that of the other two.
    found.needsCopy ||= name.toUpperCase() === "EXIF" && isTurned(data);
  }
  return found;
}
