// What a visitor does on the page. QUADWARP_SCREENSHOTS may name a folder for pictures of it.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";

import { compare, folder, readPng, SAMPLE, shell } from "./support.js";

export const DESK = { viewport: { width: 1280, height: 800 } };

/** The sample, with EXIF that turns it to 720 x 960 and gives a focal length of 40 mm. */
const exif = Buffer.from("ffe10040457869660000 4d4d002a00000008 0002 011200030000000100060000 876900040000000100000026 00000000 0001 a40500030000000100280000 00000000".replaceAll(" ", ""), "hex");
export const sample = fs.readFileSync(SAMPLE);
export const turned = Buffer.concat([sample.subarray(0, 2), exif, sample.subarray(2)]);
export const TURNED_CORNERS = [[133, 217], [625, 331], [502, 679], [33, 760]];

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const command = (page) => page.locator("#command").textContent();
export const handle = (page, index) => page.locator(".handle").nth(index);

export async function add(page, files) {
  for (const [name, buffer] of files) fs.writeFileSync(path.join(folder, name), buffer);
  await page.locator("input[type=file]").setInputFiles(files.map(([name, buffer]) => ({ name, buffer, mimeType: "image/jpeg" })));
}

export async function drag(page, index, [x, y], [width, height], meanwhile = async () => {}) {
  const box = await page.locator("#editor").boundingBox();
  await handle(page, index).hover();
  await page.mouse.down();
  await page.mouse.move(box.x + (x * box.width) / width, box.y + (y * box.height) / height, { steps: 3 });
  await meanwhile();
  await page.mouse.up();
}

export async function downloaded(page, name, file) {
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
  await download.saveAs(path.join(folder, file));
}

/** Saves, and runs the command that is shown on the reference backend. */
export async function saveAndCompare(page, leastPsnr = 48) {
  await downloaded(page, "Save", "saved.png");
  shell(`${await command(page)} -o expected.png --backend reference`);
  const { psnr } = compare(readPng("saved.png"), readPng("expected.png"));
  assert.ok(psnr > leastPsnr, `${psnr} dB`);
}

export async function photograph(page, name) {
  if (!process.env.QUADWARP_SCREENSHOTS) return;
  await page.waitForTimeout(1500);
  await page.screenshot({ path: path.join(process.env.QUADWARP_SCREENSHOTS, `${name}.png`), fullPage: true });
}
