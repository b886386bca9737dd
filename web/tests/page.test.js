// The page in Chromium, as a visitor uses it.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, test } from "node:test";

import { compare, folder, launch, open, readPng, SAMPLE, serve, shell, WEB } from "./support.js";
import { add, button, command, DESK, downloaded, drag, handle, photograph, saveAndCompare, turned, TURNED_CORNERS } from "./visitor.js";

const address = await serve(path.join(WEB, "dist"));
const browsers = { WebGPU: await launch(true), CPU: await launch(false) };
after(() => Promise.all(Object.values(browsers).map((browser) => browser.close())));

for (const [backend, browser] of Object.entries(browsers)) {
  test(`${backend}: a turned photo is dragged flat, shown live, and saved as the command would`, async () => {
    const { page, faults } = await open(browser, address, DESK);
    await page.getByText(`\u00b7 ${backend}`).waitFor();
    await page.locator("#result").waitFor();
    await photograph(page, `sample-${backend}`);
    await add(page, [["turned.jpg", turned]]);
    await page.getByText("rectify turned.jpg").waitFor();
    for (const [index, corner] of TURNED_CORNERS.entries()) {
      await drag(page, index, corner, [720, 960], () => page.locator("#magnifier").waitFor());
    }
    await button(page, "Turn left").click();
    const [, corners, size] = /--corners "(.*)" --size (\S+)/.exec(await command(page));
    const wanted = [...TURNED_CORNERS.slice(1), TURNED_CORNERS[0]].flat();
    assert.ok(corners.split(/[ ,]/).every((number, index) => Math.abs(number - wanted[index]) < 4), corners);
    const { width, height } = JSON.parse(shell(`quadwarp rectify turned.jpg -o true.png --corners "${corners}" --json`));
    assert.equal(size, `${width}x${height}`);
    // The page is turned and hardly shrunk, where the tolerance of the passes is widest.
    await saveAndCompare(page, 45);

    const live = await page.locator("#result").evaluate((canvas) => canvas.toDataURL().split(",")[1]);
    fs.writeFileSync(path.join(folder, "live.png"), Buffer.from(live, "base64"));
    const shown = readPng("live.png");
    shell(`${await command(page)} -o small.png --size ${shown.width}x${shown.height}`);
    assert.ok(compare(shown, readPng("small.png")).psnr > 45);

    await page.getByLabel("Place a picture").check();
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, "Choose picture").click()]);
    fs.copyFileSync(SAMPLE, path.join(folder, "other.jpg"));
    await chooser.setFiles(path.join(folder, "other.jpg"));
    await page.getByText("place other.jpg").waitFor();
    await saveAndCompare(page);
    assert.deepEqual(faults, []);
  });
}

test("shapes, keys and JPEG", async () => {
  const { page, faults } = await open(browsers.CPU, address, { ...DESK, colorScheme: "dark" });
  const shape = async () => /--size (\d+)x(\d+)/.exec(await command(page)).slice(1).reduce((width, height) => width / height);
  await page.locator("#result").waitFor();
  await handle(page, 0).press("ArrowRight");
  await handle(page, 0).press("Shift+ArrowUp");
  assert.match(await command(page), /"332,85 679,218/);
  await photograph(page, "dark");
  for (const [name, ratio] of [["A4", 210 / 297], ["Letter", 8.5 / 11], ["Ratio", 16 / 9]]) {
    await page.getByLabel("Shape").selectOption({ label: name });
    assert.ok(Math.abs((await shape()) / ratio - 1) < 0.005, name);
  }
  await page.locator("#ratio").fill("wide");
  await page.getByText("Give the ratio").waitFor();
  await page.locator("#ratio").fill(" 1,5 x 1");
  assert.ok(Math.abs((await shape()) - 1.5) < 0.01);
  await page.getByLabel("Format").selectOption("jpg");
  await downloaded(page, "Save", "saved.jpg");
  assert.equal(fs.readFileSync(path.join(folder, "saved.jpg")).readUInt16BE(), 0xffd8);
  assert.deepEqual(faults, []);
});

test("names stay text in the page, the command and the manifest", async () => {
  const { page, faults } = await open(browsers.CPU, address, DESK);
  const names = ["-o $(touch ran) `touch ran` it's.jpg", '=1+1,"<img src=x>";.jpg', "Gr\u00fc\u00dfe 1.jpg", "Gr\u00fc\u00dfe 1.jpeg"];
  await add(page, [["notes.jpg", Buffer.from("no picture")], ...names.map((name) => [name, turned])]);
  await page.getByText("notes.jpg cannot be read").waitFor();
  await photograph(page, "many");
  for (const name of names.slice(0, 3)) {
    await button(page, name).click();
    await page.locator("#name", { hasText: name }).waitFor();
    assert.equal(path.basename(JSON.parse(shell(`${await command(page)} --json`)).input), name);
  }
  await downloaded(page, "Download manifest", "corners.csv");
  const reports = shell("quadwarp batch corners.csv -o warped --json").trim().split("\n").map(JSON.parse);
  assert.deepEqual(reports.map(({ input }) => path.basename(input)).sort(), names.toSorted());
  assert.equal(fs.readdirSync(path.join(folder, "warped")).length, 4);
  assert.doesNotMatch(fs.readFileSync(path.join(folder, "corners.csv"), "utf8"), /^"?[-=]/m);
  assert.ok(!fs.existsSync(path.join(folder, "ran")));
  await button(page, "Remove photo").click();
  await button(page, names[2]).waitFor({ state: "detached" });
  assert.deepEqual(faults, []);
});

test("crossed corners get a message, and photos can be dropped and pasted", async () => {
  const { page, faults } = await open(browsers.CPU, address, DESK);
  await page.locator("#result").waitFor();
  await drag(page, 0, [900, 300], [960, 720]);
  await page.getByRole("alert").getByText("The corners cross").waitFor();
  assert.ok(await button(page, "Save").isDisabled());
  await photograph(page, "crossed");
  for (const way of ["drop", "paste"]) {
    await page.evaluate(async (way) => {
      const files = new DataTransfer();
      files.items.add(new File([await (await fetch("photo.jpg")).blob()], `${way}.jpg`));
      dispatchEvent(way === "drop" ? new DragEvent(way, { dataTransfer: files }) : new ClipboardEvent(way, { clipboardData: files }));
    }, way);
    await page.getByText(`rectify ${way}.jpg`).waitFor();
  }
  assert.deepEqual(faults, []);
});

test("on a phone it fits, a finger moves a corner, and every control has a name", async () => {
  const { page } = await open(browsers.CPU, address, { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true, deviceScaleFactor: 2 });
  await page.locator("#result").waitFor();
  const [{ x, y }, session] = [await handle(page, 0).boundingBox(), await page.context().newCDPSession(page)];
  for (const [type, touchPoints] of [["touchStart", [{ x: x + 22, y: y + 22 }]], ["touchMove", [{ x, y: y + 40 }]], ["touchEnd", []]]) {
    await session.send("Input.dispatchTouchEvent", { type, touchPoints });
  }
  await page.getByText(/--corners "2[56]\d/).waitFor();
  await page.getByLabel("Place a picture").check();
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  await photograph(page, "phone");
  const isNamed = (control) => Boolean(control.ariaLabel || control.labels[0]?.textContent.trim() || control.textContent.trim());
  for (const control of await page.locator("button, input, select").all()) assert.ok(await control.evaluate(isNamed));
});
