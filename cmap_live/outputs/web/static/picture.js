// Fetches the live picture, drawn by the server for this page's size and switches.

import { request } from "./api.js";

const SHARPEST = 2; // pixels for each CSS pixel
const WIDEST = 2200; // px; a sharper picture would cost the run more than it shows
const SETTLE = 250; // ms that a window keeps its size before the picture follows
const NARROWEST = 200; // px; a browser shrinks the window below this for a moment when it takes a screenshot
const AROUND = 72; // CSS px of the window's height that the header and margins take

// { bitmap, number, query, scale, tiles: [{ rect, size }], people: [[id, left, top, right, bottom]] }
export let picture = null;
export let highlighted = null;
const hidden = new Set();
let onPicture = () => {};
let underWay = null;
let asked = 0;
let shown = 0;
let room = null; // { width, height } for the picture, in CSS px
let settling = null;

const clip = (value, low, high) => Math.min(Math.max(value, low), high);

function measure() {
  const width = document.querySelector("main").clientWidth;
  if (!room || width >= NARROWEST) room = { width, height: Math.max(innerHeight - AROUND, 420) };
}

function options() {
  if (!settling) measure();
  const { width, height } = room;
  const scale = clip(Math.min(devicePixelRatio, WIDEST / width), 1, SHARPEST);
  const side = (length) => clip(Math.floor(length * scale), NARROWEST, 4096);
  const query = new URLSearchParams({ width: side(width), height: side(height), scale, hide: [...hidden] });
  if (highlighted !== null) query.set("person", highlighted);
  return { query: query.toString(), scale };
}

// With `wait`, the server answers once it has a picture that this page has not seen.
export async function fetchPicture({ wait }) {
  const { query, scale } = options();
  const turn = ++asked;
  const cancel = new AbortController();
  const waiting = wait && picture?.query === query;
  if (waiting) underWay = cancel;
  const response = await request(`picture?after=${waiting ? picture.number : -1}&${query}`, "GET", cancel);
  const bitmap = await createImageBitmap(await response.blob());
  if (turn < shown) return bitmap.close();
  shown = turn;
  picture?.bitmap.close();
  const [number, tiles, people] = ["X-Picture", "X-Tiles", "X-People"].map((name) => JSON.parse(response.headers.get(name)));
  picture = { bitmap, number, query, scale, tiles, people };
  onPicture();
}

// A paused run sends no new picture, so a change of options must not wait for one.
function redraw() {
  underWay?.abort();
}

export function showLayer(name, on) {
  hidden[on ? "delete" : "add"](name);
  redraw();
}

export function highlight(person) {
  highlighted = person;
  redraw();
}

export function watchPictures(listener) {
  onPicture = listener;
  measure();
  addEventListener("resize", () => {
    clearTimeout(settling);
    settling = setTimeout(() => {
      settling = null;
      redraw();
    }, SETTLE);
  });
}
