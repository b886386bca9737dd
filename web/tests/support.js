// A scratch folder with the command, a server on loopback, and Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import http from "node:http";
import os from "node:os";
import path from "node:path";
import { after } from "node:test";

import { chromium } from "playwright-core";
import { PNG } from "pngjs";

export const WEB = path.dirname(import.meta.dirname);
export const SAMPLE = path.join(WEB, "../examples/photo.jpg");
const BUILT = path.resolve(WEB, "..", process.env.CARGO_TARGET_DIR ?? "target", "debug");

export const folder = fs.mkdtempSync(path.join(os.tmpdir(), "quadwarp-web-"));
after(() => fs.rmSync(folder, { recursive: true }));

export function shell(line, cwd = folder) {
  const env = { ...process.env, PATH: BUILT + path.delimiter + process.env.PATH };
  return execFileSync("bash", ["-c", line], { cwd, env, encoding: "utf8", stdio: "pipe" });
}

export function readPng(name) {
  const { data, width, height } = PNG.sync.read(fs.readFileSync(path.resolve(folder, name)));
  return { data, width, height };
}

/** The largest difference after premultiplying, and the PSNR. */
export function compare(got, expected) {
  assert.deepEqual([got.width, got.height], [expected.width, expected.height]);
  const value = ({ data }, at) => (at % 4 === 3 ? data[at] : (data[at] * data[at | 3]) / 255);
  let [worst, squares] = [0, 0];
  for (let at = 0; at < expected.data.length; at++) {
    const difference = Math.abs(value(got, at) - value(expected, at));
    [worst, squares] = [Math.max(worst, difference), squares + difference ** 2];
  }
  return { worst, psnr: 10 * Math.log10((255 ** 2 * expected.data.length) / squares) };
}

export async function serve(root) {
  const types = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".wasm": "application/wasm", ".svg": "image/svg+xml" };
  const server = http.createServer((request, response) => {
    const file = path.join(root, new URL(request.url, "http://127.0.0.1").pathname.replace(/\/$/, "/index.html"));
    fs.readFile(file, (error, bytes) => {
      response.writeHead(error ? 404 : 200, { "content-type": types[path.extname(file)] ?? "application/octet-stream" });
      response.end(bytes);
    });
  });
  await new Promise((done) => server.listen(0, "127.0.0.1", done).unref());
  return `http://127.0.0.1:${server.address().port}/`;
}

/** With `gpu`, it has WebGPU through SwiftShader. Without, it has no adapter. */
export function launch(gpu) {
  const webgpu = "--enable-unsafe-webgpu --enable-features=Vulkan --use-vulkan=swiftshader --use-angle=swiftshader --use-webgpu-adapter=swiftshader";
  const executablePath = process.env.CHROMIUM ?? shell("command -v chromium").trim();
  return chromium.launch({ executablePath, args: ["--disable-quic", ...(gpu ? webgpu.split(" ") : ["--disable-gpu"])] });
}

/** A page that notes every error, every warning of a shader's compiler, and every request to somewhere else. */
export async function open(browser, address, options) {
  const [page, faults] = [await browser.newPage(options), []];
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => (message.type() === "error" || /WGSL|Invalid|using the CPU/.test(message.text())) && faults.push(message.text()));
  page.on("request", (request) => (request.method() !== "GET" || !request.url().includes(address)) && faults.push(request.url()));
  await page.goto(address);
  return { page, faults };
}
