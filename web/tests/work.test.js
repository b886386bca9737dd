// The page loses no work, says what is wrong where the visitor looks, and names only commands that run.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";

import { folder, launch, open, readPng, SAMPLE, serve, shell, WEB } from "./support.js";
import { add, button, command, DESK, downloaded, drag, handle, photograph, sample, saveAndCompare, turned } from "./visitor.js";

const address = await serve(path.join(WEB, "dist"));
const browser = await launch(false);
after(() => browser.close());
const PAIR = [["a.jpg", sample], ["b.jpg", turned]];
const corners = async (page) => /--corners "(.*?)"/.exec(await command(page))[1];

async function select(page, name) {
  await button(page, name).click();
  await page.locator("#name", { hasText: name }).waitFor();
}

async function assertInView(page, text) {
  const [{ y, height }, screen] = [await page.getByRole("alert").getByText(text).boundingBox(), page.viewportSize()];
  assert.ok(y >= -1 && y + height <= screen.height + 1, `${text} is at ${y}`);
}

for (const [device, options] of Object.entries({ desk: DESK, phone: { viewport: { width: 390, height: 720 }, hasTouch: true } })) {
  const visit = async (files = []) => {
    const visited = await open(browser, address, options);
    await visited.page.locator("#result").waitFor();
    if (files.length > 0) await add(visited.page, files);
    if (files.length > 1) await visited.page.getByText(`of ${files.length} set`).waitFor();
    return visited;
  };

  test(`${device}: each photo keeps its own shape and mode, in the manifest too`, async () => {
    const { page, faults } = await visit([...PAIR, ["c.jpg", sample]]);
    await page.getByLabel("Shape").selectOption("a4");
    await select(page, "c.jpg");
    await page.getByLabel("Place a picture").check();
    await select(page, "b.jpg");
    assert.equal(await page.getByLabel("Shape").inputValue(), "auto");
    await downloaded(page, "Download poster.png first", "poster.png");
    await downloaded(page, "Download manifest", "corners.csv");
    const reports = shell("quadwarp batch corners.csv -o own --json").trim().split("\n").map(JSON.parse);
    assert.deepEqual(reports.map(({ width, height }) => (width / height).toFixed(2)), ["1.41", "0.75", "1.33"]);
    await photograph(page, `${device}-own`);

    await button(page, "Use for all photos").click();
    await select(page, "a.jpg");
    assert.doesNotMatch(await command(page), /a4/);
    await button(page, "Undo").click();
    await select(page, "a.jpg");
    assert.match(await command(page), /--aspect a4/);
    assert.deepEqual(faults, []);
  });

  test(`${device}: a reload asks first, and corners come back with their files`, async () => {
    const { page } = await visit(PAIR);
    await drag(page, 0, [50, 60], [960, 720]);
    await page.getByLabel("Shape").selectOption("letter");
    const [before, asked] = [await command(page), []];
    page.on("dialog", (dialog) => asked.push(dialog.type()) && dialog.accept());
    await page.reload();
    await page.getByText("Add a.jpg again").waitFor();
    await photograph(page, `${device}-reloaded`);
    await add(page, PAIR);
    await page.getByText("The corners of 1 photo came back").waitFor();
    assert.deepEqual([asked, await command(page)], [["beforeunload"], before]);
  });

  test(`${device}: a double click removes one photo, and every change can be undone`, async () => {
    const { page } = await visit([...PAIR, ["c.jpg", sample]]);
    const first = await corners(page);
    await drag(page, 2, [700, 500], [960, 720]);
    const moved = await corners(page);
    await button(page, "Remove photo").dblclick({ delay: 150 });
    await page.getByText("Removed a.jpg").waitFor();
    assert.equal(await page.locator("#strip li").count(), 2);
    await button(page, "Undo").click();
    await page.getByText(`--corners "${moved}"`).waitFor();
    await page.keyboard.press("Control+z");
    await page.getByText(`--corners "${first}"`).waitFor();
  });

  test(`${device}: a corner follows past the photo's edge, and stays in reach`, async () => {
    const { page } = await visit([PAIR[0]]);
    await page.getByText("rectify a.jpg").waitFor();
    await drag(page, 0, [-60, -150], [960, 720]);
    assert.match(await corners(page), /^-[56]\d[.\d]*,-1[45]\d/);
    await drag(page, 0, [-40, -170], [960, 720]);
    assert.match(await corners(page), /^-[34]\d[.\d]*,-1[67]\d/);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), options.viewport.width);
    await photograph(page, `${device}-outside`);
    await saveAndCompare(page);
  });

  test(`${device}: a message appears beside what was touched, with the true cause`, async () => {
    const { page } = await visit();
    await drag(page, 0, [900, 300], [960, 720]);
    await assertInView(page, "The corners cross");
    await photograph(page, `${device}-crossed`);
    await button(page, "Undo").click();
    await page.getByLabel("Place a picture").check();
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, "Choose picture").click()]);
    await chooser.setFiles({ name: "cut.jpg", mimeType: "image/jpeg", buffer: sample.subarray(0, 100) });
    await assertInView(page, "cut.jpg cannot be read: it is damaged");
    shell(`quadwarp tilt ${SAMPLE} -o scan.tif --size 9x9`);
    await add(page, [["scan.tif", fs.readFileSync(path.join(folder, "scan.tif"))], ["logo.svg", fs.readFileSync(path.join(WEB, "static/icon.svg"))]]);
    await assertInView(page, /does not open TIFF files. The command does.\s+logo.svg .* SVG files/);
  });
}

test("a file that was renamed is said to be gone, can be removed, and brings its corners along", async () => {
  const { page } = await open(browser, address, DESK);
  const [kept, old, renamed] = ["kept.jpg", "old.jpg", "new.jpg"].map((name) => path.join(folder, name));
  fs.writeFileSync(kept, turned);
  fs.writeFileSync(old, sample);
  await page.locator("#files").setInputFiles([old, kept]);
  await page.getByText("0 of 2 set").waitFor();
  await handle(page, 0).press("ArrowRight");
  const set = await corners(page);
  await select(page, "kept.jpg");
  fs.renameSync(old, renamed);
  await select(page, "old.jpg");
  await assertInView(page, "old.jpg is no longer there");
  await button(page, "Remove photo").click();
  await page.getByText("rectify kept.jpg").waitFor();
  await button(page, "Undo").click();
  await page.locator("#files").setInputFiles(renamed);
  await page.getByText("rectify new.jpg").waitFor();
  assert.deepEqual([await corners(page), await page.locator("#strip li").count()], [set, 2]);
});

/** A WebP of the sample with EXIF that turns it. The second chunk holds the flags and the size. */
function turnedWebp() {
  shell(`quadwarp warp ${SAMPLE} -o plain.webp --matrix '1 0 0 0 1 0'`);
  const head = Buffer.from("524946460000000057454250 565038580a000000 08000000 bf0300cf0200".replaceAll(" ", ""), "hex");
  const exif = Buffer.from("455849461a000000 4d4d002a00000008 0001 011200030000000100060000 00000000".replaceAll(" ", ""), "hex");
  const file = Buffer.concat([head, fs.readFileSync(path.join(folder, "plain.webp")).subarray(12), exif]);
  file.writeUInt32LE(file.length - 8, 4);
  return file;
}

test("the command works for built-in, pasted, turned and AVIF pictures, once their files are downloaded", async () => {
  const { page } = await open(browser, address, DESK);
  const follow = async (pattern) => {
    await page.locator("#command", { hasText: pattern }).waitFor();
    for (const label of await page.locator("#caveats button").allTextContents()) await downloaded(page, label, label.split(" ")[1]);
    await saveAndCompare(page);
  };
  await page.locator("#result").waitFor();
  await page.getByLabel("Place a picture").check();
  await follow(/poster.png .* photo.jpg/);
  await page.getByLabel("Flatten").check();
  await page.evaluate(async () => {
    const clipboardData = new DataTransfer();
    clipboardData.items.add(new File([await (await fetch("poster.png")).blob()], "image.png"));
    dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
  });
  await follow(/pasted-\w+.png/);
  await add(page, [["side.webp", turnedWebp()]]);
  await follow("side-webp.png");
  shell(`ffmpeg -v error -y -i ${SAMPLE} -vf scale=160:120 -cpu-used 8 made.avif`);
  await add(page, [["new.avif", fs.readFileSync(path.join(folder, "made.avif"))]]);
  await follow("new-avif.png");
  assert.equal(readPng("new-avif.png").width, 160);

  const profile = Buffer.from("\xff\xe2\x00\x1aICC_PROFILE\0\x01\x01Display P3", "latin1");
  await add(page, [["wide.jpg", Buffer.concat([sample.subarray(0, 2), profile, sample.subarray(2)])]]);
  await page.getByText("The colours may differ. Save converts those of wide.jpg").waitFor();
});

test("many photos show that they are loading, and which have been set", async () => {
  const { page } = await open(browser, address, DESK);
  await page.locator("#result").waitFor();
  const loading = page.getByText(/Reading \d+ of 40/).waitFor();
  await add(page, Array.from({ length: 40 }, (_, index) => [`${index}.jpg`, sample]));
  await loading;
  await page.getByText("0 of 40 set").waitFor();
  await handle(page, 1).press("ArrowUp");
  await page.getByText("The corners of 39 photos are not set yet").waitFor();
  assert.equal(await page.locator('#strip [data-state="set"]').getAttribute("aria-label"), "0.jpg");
  await photograph(page, "forty");
});

test("a held key speeds up under the magnifier, and Save keeps the focus", async () => {
  const { page } = await open(browser, address, DESK);
  await page.locator("#result").waitFor();
  await handle(page, 0).focus();
  for (let repeat = 0; repeat < 22; repeat++) await page.keyboard.down("ArrowLeft");
  await page.keyboard.up("ArrowLeft");
  assert.ok(Number.parseFloat(await corners(page)) < 331 - 200 && (await page.locator("#magnifier").isVisible()));
  await photograph(page, "magnifier");
  await Promise.all([page.waitForEvent("download"), button(page, "Save").press("Enter")]);
  assert.equal(await page.evaluate(() => document.activeElement.id), "save");
});

test("a part that fails to download is not blamed on the browser", async () => {
  for (const part of ["**/*.wasm", "**/editor.js"]) {
    const page = await browser.newPage();
    await page.route(part, (route) => route.abort());
    await page.goto(address);
    await page.getByText("could not be downloaded. Check the connection").waitFor();
  }
});

async function fresh() {
  const { page } = await open(browser, address, DESK);
  await page.locator("#result").waitFor();
  return page;
}
const many = (count) => Array.from({ length: count }, (_, index) => [`${index}.jpg`, sample]);

test("Undo takes back only a corner that was moved while photos loaded, and Redo brings it back", async () => {
  const page = await fresh();
  await add(page, many(30));
  await page.getByText("rectify 0.jpg").waitFor();
  const first = await corners(page);
  await handle(page, 0).press("ArrowRight");
  const moved = await corners(page);
  assert.ok((await page.locator("#strip li").count()) < 30, "the photos were read too soon for this test");
  await page.getByText("1 of 30 set").waitFor();
  await button(page, "Undo").click();
  await page.getByText("0 of 30 set").waitFor();
  assert.equal(await corners(page), first);
  await button(page, "Redo").click();
  await page.getByText("1 of 30 set").waitFor();
  assert.equal(await corners(page), moved);
  for (const key of ["Control+z", "Control+z"]) await page.keyboard.press(key);
  await page.getByText("rectify photo.jpg").waitFor();
  await page.keyboard.press("Control+Shift+Z");
  await page.getByText("0 of 30 set").waitFor();
});

test("the manifest waits for photos that are still loading", async () => {
  const page = await fresh();
  await add(page, many(30));
  await downloaded(page, "Download manifest", "corners.csv");
  assert.equal(fs.readFileSync(path.join(folder, "corners.csv"), "utf8").trim().split("\n").length, 31);
});

test("a corner that is moved before the next photo shows stays with its own", async () => {
  const page = await fresh();
  await add(page, PAIR);
  await page.getByText("0 of 2 set").waitFor();
  await page.evaluate(async () => {
    document.querySelector('#strip [aria-label="b.jpg"]').click();
    await Promise.resolve();
    document.querySelector(".handle").dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
  });
  await page.getByText("rectify b.jpg").waitFor();
  assert.match(await corners(page), /^108,144 /);
  assert.equal(await page.locator('#strip [data-state="set"]').getAttribute("aria-label"), "a.jpg");
});

test("after a reload, a pasted photo and each copy of a file get their own corners, and a picture is asked for", async () => {
  const page = await fresh();
  page.on("dialog", (dialog) => dialog.accept());
  const bring = async () => {
    await page.evaluate(async () => {
      const clipboardData = new DataTransfer();
      clipboardData.items.add(new File([await (await fetch("poster.png")).blob()], "image.png"));
      dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
    });
    await page.getByText("rectify pasted-").waitFor();
    await add(page, [PAIR[0], PAIR[0]]);
    await page.getByText("of 3 set").waitFor();
  };
  const visitAll = async (change) => {
    const found = [];
    for (const index of [0, 1, 2]) {
      await page.locator("#strip button").nth(index).click();
      await page.locator(`#strip li:nth-child(${index + 1}) [aria-current="true"]`).waitFor();
      if (change) await handle(page, index).press("ArrowDown");
      found.push(await corners(page));
    }
    return found;
  };
  await bring();
  const before = await visitAll(true);
  await page.reload();
  await page.locator("#result").waitFor();
  await bring();
  assert.deepEqual([await visitAll(false), new Set(before).size], [before, 3]);

  await page.getByLabel("Place a picture").check();
  await choosePicture(page, "logo.jpg", turned);
  await page.reload();
  await page.locator("#result").waitFor();
  await add(page, [PAIR[0], PAIR[0]]);
  await page.getByText("2 of 2 set").waitFor();
  await page.locator("#strip button").nth(1).click();
  await assertInView(page, "Choose logo.jpg again");
  assert.ok(await button(page, "Save").isDisabled());
  await choosePicture(page, "logo.jpg", turned);
});

async function choosePicture(page, name, buffer) {
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, "Choose picture").click()]);
  await chooser.setFiles({ name, mimeType: "image/jpeg", buffer });
  await page.locator("#command", { hasText: new RegExp(`place (picture-)?${name}`) }).waitFor();
}

test("a picture with its photo's name is given another", async () => {
  const page = await fresh();
  await add(page, [["image.jpg", sample]]);
  await page.getByText("rectify image.jpg").waitFor();
  await page.getByLabel("Place a picture").check();
  await choosePicture(page, "image.jpg", turned);
  await downloaded(page, "Download picture-image.jpg first", "picture-image.jpg");
  await saveAndCompare(page);
});

test("past the photo's edge a JPEG is white in the preview, when saved, and from the command", async () => {
  const page = await fresh();
  await add(page, [PAIR[0]]);
  await page.getByText("rectify a.jpg").waitFor();
  await page.getByLabel("Format").selectOption("jpg");
  await drag(page, 0, [-60, -150], [960, 720]);
  await page.waitForFunction(() => document.querySelector("#result").getContext("2d").getImageData(2, 2, 1, 1).data.every((it) => it === 255));
  await downloaded(page, "Save", "white.jpg");
  shell(`${await command(page)} -o commanded.png && quadwarp warp white.jpg -o white.png --matrix '1 0 0 0 1 0'`);
  for (const name of ["white.png", "commanded.png"]) assert.ok(readPng(name).data.subarray(0, 3).every((it) => it > 250), name);
});

test("crossed corners are not set, mirrored ones have a command, and faults are one true line each", async () => {
  const page = await fresh();
  await add(page, PAIR);
  await page.getByText("0 of 2 set").waitFor();
  await drag(page, 0, [900, 300], [960, 720]);
  await assertInView(page, "The corners cross");
  assert.equal(await page.locator("#progress").textContent(), "0 of 2 set");
  await drag(page, 3, [900, 700], [960, 720]);
  await page.getByText("1 of 2 set").waitFor();
  assert.match(await command(page), / --mirror$/);
  await saveAndCompare(page);
  await downloaded(page, "Download manifest", "corners.csv");
  shell("quadwarp batch corners.csv -o mirrored");

  const heic = Buffer.from("\0\0\0\x18ftypheic\0\0\0\0mif1heic");
  await add(page, Array.from({ length: 40 }, (_, index) => [`${index}.heic`, heic]));
  await assertInView(page, /^0.heic cannot be read.* The same goes for 39 more files.$/);
  fs.mkdirSync(path.join(folder, "scans"), { recursive: true });
  const [session, data] = [await page.context().newCDPSession(page), { items: [], files: [path.join(folder, "scans")], dragOperationsMask: 1 }];
  for (const type of ["dragEnter", "dragOver", "drop"]) await session.send("Input.dispatchDragEvent", { type, x: 300, y: 300, data });
  await assertInView(page, "scans is a folder");
});
