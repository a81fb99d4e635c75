// The live picture, and pointing in it.

import { json, repeat, request } from "./api.js";
import { coverageColour, densityColour, drawMode, drawPointer, gridImage } from "./layers.js";

const canvas = document.getElementById("views");
const context = canvas.getContext("2d");
const phone = matchMedia("(max-width: 700px)");

let picture = null; // { bitmap, number, tiles, stacked }
let pointer = null; // { view, point }, the point in shares of that view
let densities = null; // for `pointer`: [{ view, image, modes }]
let coverage = null; // an image for each view, while the layer is on
let coverageOn = false;
let asking = false;

function paint() {
  document.getElementById("hint").textContent = hint();
  if (!picture) return;
  const { bitmap, tiles } = picture;
  if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
    [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
    canvas.style.setProperty("--aspect", bitmap.width / bitmap.height);
  }
  const unit = canvas.width / canvas.clientWidth;
  context.drawImage(bitmap, 0, 0);
  coverage?.forEach((image, view) => {
    if (!densities?.some((density) => density.view === view)) context.drawImage(image, ...tiles[view]);
  });
  for (const { view, image, modes } of densities ?? []) {
    context.drawImage(image, ...tiles[view]);
    modes.forEach((mode, rank) => drawMode(context, unit, tiles[view], mode, rank === 0));
  }
  if (pointer) drawPointer(context, unit, tiles[pointer.view], pointer.point);
}

function hint() {
  if (pointer && densities) {
    const here = `this place in camera ${pointer.view + 1}`;
    if (!densities.length) return `The map does not know ${here} yet.`;
    const there = densities.map(({ view }) => `camera ${view + 1}`).join(", ");
    return `Someone at ${here} is expected where ${there} glows. Circles mark the modes.`;
  }
  if (coverageOn) return "Bright blue: the map is known here. Dark: walk there next, if another camera sees it too.";
  return "Point at or tap a view to see where the map puts that place in the others.";
}

async function nextPicture() {
  const stacked = phone.matches;
  const after = picture?.stacked === stacked ? picture.number : -1;
  const response = await request(`picture?after=${after}${stacked ? "&stacked" : ""}`);
  const bitmap = await createImageBitmap(await response.blob());
  picture?.bitmap.close();
  picture = { bitmap, stacked, number: response.headers.get("X-Picture"), tiles: JSON.parse(response.headers.get("X-Tiles")) };
  paint();
}

// One question at a time: when its answer comes and the pointer has moved on, the next is asked.
async function askDensity() {
  if (asking || !pointer) return;
  const asked = pointer;
  asking = true;
  const answers = await json(`density?view=${asked.view}&x=${asked.point[0]}&y=${asked.point[1]}`).catch(() => null);
  asking = false;
  if (answers && pointer?.view === asked.view) {
    densities = answers.map(({ view, grid, modes }) => ({ view, modes, image: gridImage(grid, densityColour) }));
    paint();
  }
  if (pointer !== asked) askDensity();
}

async function askCoverage() {
  const grids = coverageOn ? await json("coverage") : null;
  coverage = coverageOn && grids ? grids.map((grid) => gridImage(grid, coverageColour)) : null;
  paint();
}

function placeOf(event) {
  const unit = canvas.width / canvas.clientWidth;
  for (const [view, [left, top, width, height]] of (picture?.tiles ?? []).entries()) {
    const point = [(event.offsetX * unit - left) / width, (event.offsetY * unit - top) / height];
    if (point.every((share) => share >= 0 && share <= 1)) return { view, point };
  }
  return null;
}

function pointAt(place) {
  if (place?.view !== pointer?.view) densities = null;
  pointer = place;
  paint();
  askDensity();
}

export function showCoverage(on) {
  coverageOn = on;
  askCoverage().catch(() => {});
}

export function startViews() {
  canvas.onpointerdown = canvas.onpointermove = (event) => pointAt(placeOf(event));
  // A finger's mark stays when it lifts, until the page is scrolled or tapped elsewhere.
  canvas.onpointerleave = (event) => event.pointerType === "mouse" && pointAt(null);
  canvas.onpointercancel = () => pointAt(null);
  document.onpointerdown = (event) => event.target !== canvas && pointAt(null);
  repeat(nextPicture, 15);
  repeat(askDensity, 1000);
  repeat(askCoverage, 2000);
}
