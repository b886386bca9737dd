/** Jobs as a command line and as a manifest. A file's name stays text in both. */

import type { Job, Photo } from "./job.js";

/** The file that the command reads: the photo's own, or the copy that the page offers. */
export function nameOnDisk({ about, file, hasNamesake }: Photo): string {
  const name = hasNamesake ? `picture-${file.name}` : file.name;
  return about.needsCopy ? `${name.replaceAll(".", "-")}.png` : name;
}

/** A name that no program takes for an option, and no spreadsheet for a formula. */
function path(name: string): string {
  return /^[\p{L}\p{N}_]/u.test(name) ? name : `./${name}`;
}

/** Double quotes work in every shell, but only single ones keep all other characters plain. */
function shellWord(word: string): string {
  if (/^[\w./-]+$/.test(word)) return word;
  return /^[\p{L}\p{N} _.,/()-]+$/u.test(word) ? `"${word}"` : `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

function cell(text: string): string {
  return /^[\w./-]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
}

/** `copy` tells apart the outputs of inputs with one stem. */
export function outputName({ photo, recipe, format }: Job, copy = 1): string {
  const stem = photo.file.name.replace(/\.[^.]*$/, "").replaceAll("\\", "_");
  return `${stem}-${recipe.command === "place" ? "placed" : "flat"}${copy > 1 ? `-${copy}` : ""}.${format}`;
}

/** By the command line's names. The size is stated, so the result is the same whatever the command reads of the lens. */
function optionsOf({ photo, recipe, size }: Job): Record<string, string> {
  const corners = recipe.corners.map(([x, y]) => `${x},${y}`).join(" ");
  const shared = { corners, ...(recipe.background && { background: recipe.background }) };
  if (recipe.command === "place") return { onto: path(nameOnDisk(photo)), ...shared };
  const isSheet = recipe.aspect === "a4" || recipe.aspect === "letter";
  return { ...shared, size: size.join("x"), ...(isSheet && { aspect: String(recipe.aspect) }) };
}

export function commandOf(job: Job): string {
  const options = Object.entries(optionsOf(job)).flatMap(([name, value]) => [`--${name}`, value]);
  const files = [path(nameOnDisk(job.source)), "-o", path(outputName(job))];
  return ["quadwarp", job.recipe.command, ...files, ...options, ...(job.isMirrored ? ["--mirror"] : [])].map(shellWord).join(" ");
}

export function manifestOf(jobs: readonly Job[]): string {
  const taken = new Set<string>();
  const rows = jobs.map((job): Record<string, string> => {
    let copy = 1;
    while (taken.has(outputName(job, copy).toLowerCase())) copy += 1;
    taken.add(outputName(job, copy).toLowerCase());
    const files = { input: path(nameOnDisk(job.source)), output: path(outputName(job, copy)) };
    return { ...files, command: job.recipe.command, ...optionsOf(job), ...(job.isMirrored && { "--mirror": "true" }) };
  });
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const lines = [columns, ...rows.map((row) => columns.map((name) => row[name] ?? ""))];
  // The mark tells a spreadsheet that this is UTF-8.
  return `\ufeff${lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("")}`;
}
