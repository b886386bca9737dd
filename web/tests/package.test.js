// The package as npm packs it, installed outside the checkout: in Node, and in Chromium on WebGPU.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";

import { PNG } from "pngjs";

import { compare, folder, launch, open, readPng, serve, shell, WEB } from "./support.js";
import { turned } from "./visitor.js";

const write = (name, content) => fs.writeFileSync(path.join(folder, name), content);

write("package.json", '{"type": "module"}');
shell(`npm pack --ignore-scripts --pack-destination "${folder}"`, WEB);
shell("npm install --offline --no-audit --no-fund ./quadwarp-*.tgz");
write("entry.js", 'export * from "quadwarp";');
const quadwarp = await import(pathToFileURL(path.join(folder, "entry.js")));

let seed = 1;
const noise = { width: 97, height: 71, data: Buffer.from(Array.from({ length: 97 * 71 * 4 }, () => (seed = (seed * 48271) % 2147483647) >> 9)) };
write("in.png", PNG.sync.write(noise));
write("cameras.txt", "1 SIMPLE_RADIAL 97 71 60 48 35 -0.35");

/** Each call with its arguments, and the command that does the same. */
const corners = [[20, 3], [120, 12], [101, 88], [4, 60]];
const lens = { cameraMatrix: [60, 0, 47.5, 0, 60, 34.5, 0, 0, 1], coefficients: [-0.35, 0, 0, 0] };
const CASES = [
  ["rectify", [corners, { filter: "cubic" }], "rectify --corners '20,3 120,12 101,88 4,60' --filter cubic"],
  ["rectify", [corners, { size: [70, 50], border: "mirror", linearLight: true, filter: "cubic" }], "rectify --corners '20,3 120,12 101,88 4,60' --size 70x50 --border mirror --linear-light --filter cubic"],
  ["place", [corners], "place --corners '20,3 120,12 101,88 4,60' --filter kaiser"],
  ["place", [corners, { filter: "lanczos3" }], "place --corners '20,3 120,12 101,88 4,60' --filter lanczos3"],
  ["place", [corners, { filter: "linear", background: "#f80" }], "place --corners '20,3 120,12 101,88 4,60' --filter linear --background '#f80'"],
  ["place", [corners, { onto: "source", filter: "linear" }], "place --corners '20,3 120,12 101,88 4,60' --onto in.png --filter linear"],
  ["tilt", [{ rotate: 90, size: "fit" }], "tilt --rotate 90 --size fit"],
  ["view", [[0, -60, 30], { pitch: 70, border: "clamp", antialias: false }], "view --position 0,-60,30 --pitch 70 --border clamp --no-antialias"],
  ["undistort", [lens, { filter: "cubic" }], "undistort --calibration cameras.txt --filter cubic"],
  ["look", [lens, { yaw: 20, zoom: 1.5, border: "mirror101,color", antialias: false }], "undistort --calibration cameras.txt --yaw 20 --zoom 1.5 --border mirror101,color --no-antialias"],
  ["look", ["equirectangular", { yaw: 170, fov: 60, size: [60, 40], asGiven: true }], "undistort --calibration equirectangular --yaw 170 --fov 60 --size 60x40 --as-given"],
  ["look", [lens, { projection: "cylindrical", pitch: 10, filter: "linear" }], "undistort --calibration cameras.txt --projection cylindrical --pitch 10 --filter linear"],
  ["morph", [[...corners, [50, 40]], [...corners, [56, 36]], { size: "fit" }], "warp --model spline --from '20,3 120,12 101,88 4,60 50,40' --to '20,3 120,12 101,88 4,60 56,36' --size fit"],
  ["distort", [lens, { antialias: false }], "distort --calibration cameras.txt --no-antialias"],
  ["warp", ["matrix", { size: [14, 9], border: "repeat" }], "warp --matrix '0.11 0.01 0 0 0.12 1' --size 14x9 --border repeat"],
];
const expected = CASES.map(([, , line]) => {
  shell(`quadwarp ${line} in.png -o out.png --backend reference`);
  return readPng("out.png");
});

/** Runs in Node, and as text in the browser. */
async function runAll({ Homography, Warper }, backend, source, cases) {
  const [warper, results] = [await Warper.create({ backend }), []];
  for (const [call, given] of cases) {
    const real = (value) => (value === "matrix" ? Homography.fromMatrix([0.11, 0.01, 0, 0, 0.12, 1]) : value.onto ? { ...value, onto: source } : value);
    results.push(warper[call](source, ...given.map(real)));
  }
  const places = Array.from({ length: 97 * 71 }, (_, at) => at);
  results.push(warper.remap(source, { x: places.map((at) => at % 97), y: places.map((at) => Math.floor(at / 97)), size: [97, 71] }));
  results.push(warper.remapMesh(source, { x: [0, 96, 0, 96], y: [0, 0, 70, 70], size: [2, 2] }, [97, 71]));
  results.push(warper.remapMesh(source, { x: [0, 0, 0, 0], y: [0, 0, 0, 0], size: [2, 2] }, [97, 71], { relative: true }));
  return (await Promise.all(results)).map(({ data, width, height }) => ({ data: [...data], width, height }));
}

function check(results) {
  [...expected, noise, noise, noise].forEach((picture, index) => {
    const { worst, psnr } = compare(results[index], picture);
    // The small one reads the pyramid. Kaiser takes separable passes, which are at their worst here: on noise, turned and hardly shrunk.
    const leastPsnr = picture.width === 14 ? 45 : CASES[index]?.[2].includes("kaiser") ? 34 : undefined;
    assert.ok(leastPsnr ? psnr > leastPsnr : worst <= 2, `case ${index}: ${worst} levels, ${psnr} dB`);
  });
}

test("a lens gives its output's camera matrix, rectified or not, and a focal length is read from any bytes", async () => {
  await quadwarp.init();
  const rectification = { rotation: [1, 0, 0, 0, 1, 0, 0, 0, 1], projection: [[50, 0, 40, -9], [0, 50, 30, 0], [0, 0, 1, 0]] };
  const { cameraMatrix } = quadwarp.resolve({ command: "undistort", calibration: { ...lens, rectification }, rectified: true, zoom: 2 }, [97, 71]);
  assert.deepEqual(cameraMatrix.map(Math.round), [100, 0, 40, 0, 100, 30, 0, 0, 1]);
  const { buffer } = new Uint8Array(turned);
  assert.deepEqual([turned, buffer, new DataView(buffer)].map((bytes) => quadwarp.focalLength(bytes)), [40, 40, 40]);
  assert.throws(() => quadwarp.focalLength(new Blob([])), /arrayBuffer/);
});

test("the wasm is small", () => {
  assert.ok(gzipSync(fs.readFileSync(path.join(folder, "node_modules/quadwarp/native/quadwarp_bg.wasm"))).length < 1.5e6);
});

test("in Node, every warp agrees with the reference", async () => {
  check(await runAll(quadwarp, "auto", noise, CASES));
  await assert.rejects(quadwarp.Warper.create({ backend: "gpu" }), /no WebGPU/);
});

test("homographies", async () => {
  await quadwarp.init();
  const square = [[0, 0], [1, 0], [1, 1], [0, 1]];
  const map = quadwarp.Homography.fromQuads(square, corners);
  assert.deepEqual(map.mapPoint([1, 1]).map(Math.round), corners[2]);
  assert.deepEqual(map.followedBy(map.inverse()).mapPoint([3, 4]).map(Math.round), [3, 4]);
  assert.equal(quadwarp.Homography.fromQuads(square, [[4, 0], [6, 0], [10, 9], [0, 9]]).mapPoint([0, 2]), undefined);
  assert.deepEqual(quadwarp.Homography.fromMatrix([[2, 0, 0], [0, 2, 0]]).matrix("edges"), [2, 0, -0.5, 0, 2, -0.5, 0, 0, 1]);
  const { inliers, rmsError } = quadwarp.Homography.fit(square, corners);
  assert.ok(inliers.length === 4 && rmsError < 1e-9 && map.toCss().startsWith("matrix3d("));
});

test("bad input is an error that names the cause, and the warper goes on", async () => {
  const warnings = [];
  const warper = await quadwarp.Warper.create({ onWarning: (message) => warnings.push(message) });
  const freed = warper.hold(noise);
  const pending = warper.tilt(freed);
  freed.free();
  await pending;
  for (const [call, cause] of [
    [() => warper.rectify(noise, [corners[1], corners[0], corners[2], corners[3]]), /cross.*sortCorners/],
    [() => warper.rectify(noise, corners.slice(1)), /4 corners/],
    [() => warper.rectify(noise, corners.with(0, [NaN, 0])), /not finite/],
    [() => warper.rectify(noise, corners, { size: [10.5, 3] }), /whole numbers/],
    [() => warper.rectify(noise, corners, { size: [60000, 60000] }), /limit/],
    [() => warper.rectify(noise, corners, { filtre: "cubic" }), /filtre/],
    [() => warper.rectify({ ...noise, width: 96 }, corners), /need 27264 bytes/],
    [() => warper.warp(noise, [1, 0, 0, 0, 1, 0]), /fromMatrix/],
    [() => warper.tilt(freed), /freed/],
  ]) {
    await assert.rejects(call, cause);
  }
  await assert.rejects(warper.rectify(noise, corners.toReversed()), /anticlockwise.*`mirror`/);
  await assert.rejects(warper.remap(noise, { x: [-1, 1], y: [-1, -1], size: [2, 1] }), /beyond 1.5.*`asGiven`/);
  await warper.rectify(noise, corners.toReversed(), { mirror: true });
  assert.doesNotMatch(warnings.join(), /mirrored/);
  await warper.rectify(noise, corners.toReversed(), { asGiven: true });
  assert.match(warnings.join(), /mirrored/);
});

test("a homography keeps the convention in which its numbers came", () => {
  const { Homography } = quadwarp;
  const near = (got, expected) => assert.ok(got.every((value, index) => Math.abs(value - expected[index]) < 1e-6), String(got));
  near(Homography.fromMatrix([10, 0, 0, 0, 10, 0]).mapPoint([3, 4]), [30, 40]);
  near(Homography.fromMatrix([10, 0, 0, 0, 10, 0]).mapPoint([3, 4], "edges"), [25.5, 35.5]);
  const square = [[0, 0], [9, 0], [9, 9], [0, 9]];
  const doubled = square.map(([x, y]) => [2 * x, 2 * y]);
  assert.throws(() => Homography.fromQuads(square, doubled).matrix(), /no convention is stated/);
  assert.throws(() => Homography.fit(square, doubled).homography.matrix(), /no convention is stated/);
  for (const map of [Homography.fromQuads(square, doubled, "opencv"), Homography.fit(square, doubled, { convention: "opencv" }).homography]) {
    near(map.matrix().map((entry) => entry / map.matrix()[8]), [2, 0, 0, 0, 2, 0, 0, 0, 1]);
  }
});

test("the README's example type-checks against the package", () => {
  write("example.ts", /```ts\n(.*?)```/s.exec(fs.readFileSync(path.join(WEB, "README.md"), "utf8"))[1]);
  shell(`"${WEB}/node_modules/.bin/tsc" --noEmit --strict --module nodenext --target esnext example.ts`);
  assert.throws(() => shell(`sed 's/"a4"/"a5"/' example.ts > wrong.ts; "${WEB}/node_modules/.bin/tsc" --noEmit --module nodenext --target esnext wrong.ts`));
});

test("the types have every word that the calls take", () => {
  write("words.ts", `
    import { resolve, Warper, type Calibration, type PlaceOptions, type Recipe, type Sampling } from "quadwarp";
    const filters: Record<NonNullable<Sampling["filter"]>, 0> = { cubic: 0, nearest: 0, linear: 0, lanczos3: 0, kaiser: 0, auto: 0 };
    const commands: Record<Recipe["command"], 0> = { rectify: 0, place: 0, tilt: 0, view: 0, warp: 0, undistort: 0, distort: 0 };
    const plain = (given: Parameters<Warper["place"]>[2]): PlaceOptions | undefined => given;
    declare const warper: Warper, image: ImageData;
    const omni: Calibration = { cameraMatrix: [], coefficients: [], model: "omni" };
    warper.place(image, [], { filter: "kaiser", size: "inside", border: "repeat,mirror101" });
    warper.rectify(image, [], { calibration: omni });
    resolve({ command: "distort", calibration: omni, size: "inside" }, [1, 1]);
    // @ts-expect-error
    warper.rectify(image, [], { size: "inside" });
    // @ts-expect-error
    warper.tilt(image, { filter: "kaizer" });
  `);
  shell(`"${WEB}/node_modules/.bin/tsc" --noEmit --strict --module nodenext --target esnext words.ts`);
});

test("on WebGPU, every warp agrees with the reference, from any kind of source", async (context) => {
  write("index.html", '<link rel="icon" href="data:,">');
  const browser = await launch(true);
  context.after(() => browser.close());
  const { page, faults } = await open(browser, await serve(folder));
  const load = 'await import("/node_modules/quadwarp/lib/index.js")';
  const source = `new ImageData(new Uint8ClampedArray([${[...noise.data]}]), 97, 71)`;
  check(await page.evaluate(`(async () => (${runAll})(${load}, "gpu", ${source}, ${JSON.stringify(CASES)}))()`));

  const pictures = await page.evaluate(async (corners) => {
    const warper = await (await import("/node_modules/quadwarp/lib/index.js")).Warper.create({ backend: "gpu" });
    const [canvas, live] = [new OffscreenCanvas(400, 300), document.createElement("canvas")];
    const drawing = canvas.getContext("2d");
    ["teal", "gold", "navy"].forEach((fillStyle, index) => Object.assign(drawing, { fillStyle }).fillRect(70 * index, 50 * index, 400, 300));
    const sources = [drawing.getImageData(0, 0, 400, 300), canvas, await createImageBitmap(canvas)];
    const results = await Promise.all(sources.map((source) => warper.place(source, corners)));
    await warper.draw(live, warper.hold(canvas), { command: "place", corners });
    results.push(live.getContext("2d").getImageData(0, 0, live.width, live.height));
    return results.map(({ data, width, height }) => ({ data: [...data], width, height }));
  }, corners);
  const [, ofCanvas, ofBitmap, live] = pictures.map((picture) => compare(picture, pictures[0]));
  assert.deepEqual([ofCanvas.worst, ofBitmap.worst], [0, 0]);
  // The live view goes through a render pass, and `place` does not.
  assert.ok(live.psnr > 60, `${live.psnr} dB`);
  assert.deepEqual(faults, []);
});

test("on a card, in a browser that knows fewer limits than wgpu, every warp agrees with the reference", async (context) => {
  write("index.html", '<link rel="icon" href="data:,">');
  const browser = await launch(true);
  context.after(() => browser.close());
  const { page, faults } = await open(browser, await serve(folder));
  await page.evaluate(() => {
    const { GPUAdapter, GPUAdapterInfo, GPUDevice, GPUSupportedLimits } = globalThis;
    Object.defineProperty(GPUAdapterInfo.prototype, "isFallbackAdapter", { value: false });
    // Firefox 150 lacks these four, and refuses a request that names one.
    const unknown = (name) => /In(Vertex|Fragment)Stage$/.test(name);
    Object.keys(GPUSupportedLimits.prototype).filter(unknown).forEach((name) => delete GPUSupportedLimits.prototype[name]);
    const [{ requestDevice }, { createShaderModule }] = [GPUAdapter.prototype, GPUDevice.prototype];
    globalThis.strictRequest = GPUAdapter.prototype.requestDevice = function (descriptor) {
      const named = Object.keys(descriptor.requiredLimits).find(unknown);
      return named ? Promise.reject(new Error(`unknown limit ${named}`)) : requestDevice.call(this, descriptor);
    };
    GPUDevice.prototype.createShaderModule = function (descriptor) {
      globalThis.hasStaged ||= descriptor.code.includes("stage_slice");
      return createShaderModule.call(this, descriptor);
    };
  });
  const load = 'await import("/node_modules/quadwarp/lib/index.js")';
  const source = `new ImageData(new Uint8ClampedArray([${[...noise.data]}]), 97, 71)`;
  check(await page.evaluate(`(async () => (${runAll})(${load}, "gpu", ${source}, ${JSON.stringify(CASES)}))()`));
  assert.deepEqual(await page.evaluate("[hasStaged, GPUAdapter.prototype.requestDevice === strictRequest]"), [true, true]);
  assert.deepEqual(faults, []);
});
