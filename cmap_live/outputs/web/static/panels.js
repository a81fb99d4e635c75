// The counts, and the lists of cameras, pairs and events. Whatever the server says is set as text, never as HTML.

const PHASES = { learning: "learning", ready: "ready", moved: "relearning" };
const UNLISTED = { apart: "No overlap seen", waiting: "Waiting for someone to walk in both" };
const MOST_NAMED = 6;
const shown = new Map();

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Leaves a list alone unless its content has changed, so that text in it can be selected.
function fill(id, items, build) {
  const content = JSON.stringify(items);
  if (shown.get(id) === content) return;
  shown.set(id, content);
  document.getElementById(id).replaceChildren(...items.flatMap(build));
}

function cameraRows(camera, index) {
  const live = camera.state === "live";
  const row = element(
    "tr", "",
    element("td", "", element("span", "number", String(index + 1)), element("bdi", "", camera.name)),
    element("td", camera.state, camera.state),
    element("td", "", live ? `${camera.rate.toFixed(1)} fps` : "–"),
    element("td", "", live ? `${Math.round(camera.lag * 1000)} ms` : "–"),
    element("td", "", String(camera.dropped)),
  );
  if (live || !camera.detail) return [row];
  const detail = element("td", "detail", camera.detail);
  detail.colSpan = 5;
  return [row, element("tr", "", detail)];
}

const pairName = (pair) => pair.views.map((view) => view + 1).join(" and ");

function pairRow(pair) {
  const bar = element("progress", "");
  bar.value = pair.progress;
  const share = pair.phase === "ready" ? "" : `, ${Math.round(pair.progress * 100)}%`;
  return element("li", "", element("span", "", pairName(pair)), bar, element("span", pair.phase, PHASES[pair.phase] + share));
}

function otherPairs(pairs) {
  return Object.entries(UNLISTED).flatMap(([phase, words]) => {
    const names = pairs.filter((pair) => pair.phase === phase).map(pairName);
    if (!names.length) return [];
    return `${words}: ${names.length > MOST_NAMED ? `${names.length} pairs` : names.join("; ")}.`;
  });
}

const counted = (count, one, many) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

const countRow = ([name, ...numbers]) =>
  element("tr", "", element("td", "", element("bdi", "", name)),
    ...numbers.map((number) => element("td", "", Math.round(number).toLocaleString("en"))));

function showCounts({ counts, inside, people, outcome, clock, frames }) {
  const zones = Object.entries(counts.zones).map(([name, zone]) =>
    [name, inside[name].length, zone.visitors, zone.visits, Math.round(zone.seconds)]);
  const lines = Object.entries(counts.lines).map(([name, line]) => [name, line.forward, line.backward]);
  const total = counted(counts.people, "person", "people");
  const headcount = outcome ? `${total} in ${clock} (${counted(frames, "frame", "frames")})` : `${people.length} in sight, ${total} so far`;
  const none = zones.length + lines.length ? "" : "Draw a zone or a line to count visits and crossings.";
  fill("counts-title", [outcome ? "Summary" : "Counts"], String);
  fill("headcount", [headcount], String);
  fill("zones", zones, countRow);
  fill("lines", lines, countRow);
  fill("counts-note", [outcome ? counts.note : none], String);
  document.getElementById("zone-table").hidden = !zones.length;
  document.getElementById("line-table").hidden = !lines.length;
}

export function showPanels(status) {
  showCounts(status);
  fill("cameras", status.cameras, cameraRows);
  fill("pairs", status.pairs.filter((pair) => pair.phase in PHASES), pairRow);
  fill("other-pairs", otherPairs(status.pairs), (sentence) => `${sentence} `);
  fill("events", [...status.events].reverse(), (event) =>
    element("li", "", element("time", "", event.clock), element("span", "", event.text)));
}
