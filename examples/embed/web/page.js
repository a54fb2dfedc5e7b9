// Shows a picture before and after filter_rgba() of filter.cpp.
"use strict";

const fileInput = document.getElementById("file");
const qpInput = document.getElementById("qp");
const statusLine = document.getElementById("status");
const before = document.getElementById("before");
const after = document.getElementById("after");

// A picture takes six bytes a pixel in the module, whose memory ends at 2 GB.
const maxPixels = 100e6;
const loading = loadFilter();

function filterPixels(wasm, image, qp) {
  const address = wasm._malloc(image.data.length);
  if (address === 0) throw new Error("there is not enough memory for this picture");
  try {
    wasm.HEAPU8.set(image.data, address);
    const error = wasm._filter_rgba(address, image.width, image.height, qp);
    if (error !== 0) throw new Error(wasm.UTF8ToString(error));
    // The call may have grown the memory, which replaces HEAPU8.
    image.data.set(wasm.HEAPU8.subarray(address, address + image.data.length));
  } finally {
    wasm._free(address);
  }
}

async function showFiltered() {
  const wasm = await loading;
  const image = before.getContext("2d").getImageData(0, 0, before.width, before.height);
  const qp = Number(qpInput.value);
  const start = performance.now();
  filterPixels(wasm, image, qp);
  const milliseconds = Math.round(performance.now() - start);
  after.width = image.width;
  after.height = image.height;
  after.getContext("2d").putImageData(image, 0, 0);
  return `Filtered ${image.width}×${image.height} at QP ${qp} in ${milliseconds} ms.`;
}

async function showPicture(file) {
  const picture = await createImageBitmap(file).catch(() => {
    throw new Error(`the browser cannot read ${file.name} as a picture`);
  });
  if (picture.width * picture.height > maxPixels) {
    throw new Error(`${file.name} has more than ${maxPixels / 1e6} megapixels`);
  }
  before.width = picture.width;
  before.height = picture.height;
  before.getContext("2d").drawImage(picture, 0, 0);
  return showFiltered();
}

// The first picture is drawn here, and then compressed hard by the browser's JPEG encoder.
function drawSample() {
  const canvas = document.createElement("canvas");
  canvas.width = 256;
  canvas.height = 192;
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#d8d8d8";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  for (const [x, y, radius] of [[80, 100, 70], [185, 70, 50], [190, 150, 32]]) {
    const shade = pen.createRadialGradient(x - radius / 3, y - radius / 3, 0, x, y, radius);
    shade.addColorStop(0, "#f0f0f0");
    shade.addColorStop(1, "#202020");
    pen.fillStyle = shade;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  }
  return canvas;
}

async function showSample() {
  const quality = 0.15;
  const jpeg = await new Promise((done) => drawSample().toBlob(done, "image/jpeg", quality));
  return showPicture(jpeg);
}

// Runs one of the functions above, and shows its report or its error.
async function report(action) {
  statusLine.textContent = "Filtering…";
  // This lets the browser show that line before the filter blocks the page.
  await new Promise((done) => setTimeout(done, 20));
  try {
    statusLine.textContent = await action();
  } catch (error) {
    statusLine.textContent = `Error: ${error.message}.`;
  }
}

fileInput.addEventListener("change", () => {
  const [file] = fileInput.files;
  if (file) report(() => showPicture(file));
});
qpInput.addEventListener("change", () => report(showFiltered));
report(showSample);
