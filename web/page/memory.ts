/** Each photo's corners and settings, kept in this browser's storage until its file is added again. No pixel is kept. */

import type { Choices, Photo } from "./job.js";

const PREFIX = "quadwarp-corners/";

function keyOf({ about, copy, file }: Photo): string {
  return `${PREFIX}${about.fingerprint}${copy > 0 ? `~${copy}` : ""}/${file.name}`;
}

/** Storage may be forbidden or full. The page then works as before, and still asks before it is left. */
function tried<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

export function remember(photo: Photo): void {
  tried(() => {
    localStorage.setItem(keyOf(photo), JSON.stringify({ ...photo.choices, picture: undefined }));
  });
}

export function recalled(photo: Photo): Omit<Choices, "picture"> | undefined {
  return tried(() => {
    const { corners, isSet, mode, shape, ratio, format, pictureName } = JSON.parse(localStorage.getItem(keyOf(photo)) ?? "") as Choices;
    const isWhole = corners.flat().filter(Number.isFinite).length === 8 && [mode, shape, ratio, format].every((it) => typeof it === "string");
    return isWhole ? { corners, isSet, mode, shape, ratio, format, pictureName } : undefined;
  });
}

function keys(): string[] {
  return tried(() => Object.keys(localStorage).filter((key) => key.startsWith(PREFIX))) ?? [];
}

export function rememberedNames(): string[] {
  return [...new Set(keys().map((key) => key.split("/").slice(2).join("/")))].sort();
}

export function forgetAll(): void {
  for (const key of keys()) localStorage.removeItem(key);
}
