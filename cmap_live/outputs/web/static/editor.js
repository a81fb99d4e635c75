// Drawing a zone or a line on a camera's picture, and its YAML for the config file.

const byId = (id) => document.getElementById(id);
const NAMES = { zone: "till", line: "door" };

// { kind, view, size, points }: the points are pixels of that camera's frames, which are of `size`.
export let sketch = null;
let onChange = () => {};

const side = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);

// Why the config would refuse these corners, if it would.
function fault(points) {
  const edges = points.map((point, index) => [point, points[(index + 1) % points.length]]);
  const cross = ([a, b], [c, d]) => side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0;
  if (edges.some((edge) => edges.some((other) => cross(edge, other)))) return "The edges cross. Undo, and go around the zone in order.";
  return edges.some(([a, b]) => side(points[0], a, b)) ? "" : "The corners lie on one line. Add another.";
}

// What is left to do; nothing once the shape is usable.
function missing() {
  const { kind, points } = sketch;
  if (kind === "line" && points.length < 2) return "Click both ends on the floor, in one camera.";
  if (kind === "zone" && points.length < 3) return "Click the corners on the floor, in one camera.";
  return (kind === "zone" && fault(points)) || (byId("shape-name").value.trim() ? "" : "Give it a name.");
}

function yaml() {
  const { kind, view, points } = sketch;
  const pairs = points.map((point) => `[${point.join(", ")}]`);
  const shape = kind === "zone" ? `polygon: [${pairs.join(", ")}]` : `from: ${pairs[0]}, to: ${pairs[1]}`;
  // Quoted, so that a name such as `no` or `a: b` stays text.
  return `${kind}s:\n  - {name: ${JSON.stringify(byId("shape-name").value.trim())}, camera: ${view + 1}, ${shape}}\n`;
}

function update() {
  const todo = sketch && missing();
  byId("editor").hidden = !sketch;
  byId("yaml").textContent = sketch && !todo ? yaml() : "";
  for (const kind of Object.keys(NAMES)) byId(`draw-${kind}`).classList.toggle("on", sketch?.kind === kind);
  if (sketch) {
    const arrow = sketch.kind === "line" ? "The arrow points forward. " : "";
    byId("editor-hint").textContent = todo || `${arrow}Add the YAML to the config file, and start the run again.`;
    byId("copy").disabled = Boolean(todo);
    byId("undo").disabled = !sketch.points.length;
  }
  onChange();
}

// A click in another camera, or after a whole line, starts anew.
export function addPoint(view, size, shares) {
  if (!size) return;
  if (view !== sketch.view || (sketch.kind === "line" && sketch.points.length === 2)) Object.assign(sketch, { view, size, points: [] });
  const point = shares.map((share, axis) => Math.round(share * sketch.size[axis]));
  if (!sketch.points.some((other) => String(other) === String(point))) sketch.points.push(point);
  update();
}

function open(kind) {
  sketch = kind && { kind, view: null, points: [] };
  if (kind) byId("shape-name").value = NAMES[kind];
  update();
  if (kind) byId("stage").scrollIntoView({ block: "nearest" });
}

async function copy() {
  // Over plain HTTP from another machine, browsers offer only the older way.
  getSelection().selectAllChildren(byId("yaml"));
  const copied = await navigator.clipboard?.writeText(yaml()).then(() => true, () => false);
  return copied || document.execCommand("copy") ? "Copied" : "Copy the selected text";
}

export function watchSketch(listener) {
  onChange = listener;
}

export function startEditor(toast) {
  for (const kind of Object.keys(NAMES)) byId(`draw-${kind}`).onclick = () => open(sketch?.kind === kind ? null : kind);
  byId("close-editor").onclick = () => open(null);
  byId("shape-name").oninput = update;
  byId("copy").onclick = () => copy().then(toast);
  byId("undo").onclick = () => {
    sketch.points.pop();
    update();
  };
  addEventListener("keydown", ({ key }) => key === "Escape" && open(null));
}
