// web_test.mjs CHROMIUM PAGE NATIVE PICTURE: uses the web page as a visitor would. NATIVE is the
// program of filter_rgba.cpp, whose bits the page must give. Files are written to the current folder.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

import { openBrowser } from "./browser.mjs";

const [chromium, page, native, picture] = process.argv.slice(2);
const browser = await openBrowser(chromium, resolve("profile"));

async function waitForStatus(pattern) {
  const deadline = Date.now() + 120e3;
  let status = "";
  while (!pattern.test(status)) {
    assert(Date.now() < deadline, `the page says "${status}", which does not match ${pattern}`);
    await sleep(100);
    status = await browser.evaluate("document.getElementById('status')?.textContent ?? ''");
  }
}

async function chooseFile(path) {
  const { result } = await browser.send("Runtime.evaluate", { expression: "fileInput" });
  await browser.send("DOM.setFileInputFiles", { objectId: result.objectId, files: [resolve(path)] });
}

async function pixelsOf(canvas) {
  const { width, height, data } = await browser.evaluate(`((canvas) => {
    const { width, height, data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return { width, height, data: btoa(Array.from(data, (byte) => String.fromCharCode(byte)).join("")) };
  })(${canvas})`);
  return { width, height, data: Buffer.from(data, "base64") };
}

async function checkAgainstNative(qp) {
  const before = await pixelsOf("before");
  const after = await pixelsOf("after");
  const options = { input: before.data, maxBuffer: 2 * before.data.length };
  const expected = execFileSync(native, [before.width, before.height, qp].map(String), options);
  assert(!after.data.equals(before.data), "the filter changed nothing");
  assert(after.data.equals(expected), `the page and the native filter differ at QP ${qp}`);
}

function sse(a, b) {
  return a.data.reduce((sum, value, i) => sum + (value - b.data[i]) ** 2, 0);
}

// The sample gets closer to what was drawn.
await browser.send("Page.navigate", { url: pathToFileURL(page).href });
await waitForStatus(/^Filtered 256×192 at QP 42 /);
await checkAgainstNative(42);
const original = await pixelsOf("drawSample()");
const gain = 10 * Math.log10(sse(await pixelsOf("before"), original) / sse(await pixelsOf("after"), original));
console.log(`the sample gains ${gain.toFixed(2)} dB`);
assert(gain > 0.5);
const screenshot = await browser.send("Page.captureScreenshot");
writeFileSync("page.png", Buffer.from(screenshot.data, "base64"));

// A file that is no picture is named, and the page goes on working.
writeFileSync("notes.png", "This is text.");
await chooseFile("notes.png");
await waitForStatus(/^Error: the browser cannot read notes\.png as a picture/);

await chooseFile(picture);
await waitForStatus(/^Filtered (?!256×192)\d+×\d+ at QP 42 /);
await checkAgainstNative(42);

await browser.evaluate("qpInput.value = 27; qpInput.dispatchEvent(new Event('change'))");
await waitForStatus(/^Filtered .* at QP 27 /);
await checkAgainstNative(27);

assert.deepEqual(browser.exceptions, []);
await browser.close();
